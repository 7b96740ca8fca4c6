"""The paradigm's own questions over people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rtmsi.analyses.erp.group import PersonErp, erp_over_people
from rtmsi.analyses.erp.words import erp_methods
from rtmsi.analyses.protocol import GroupResult, Person, Results, flips_by_subject
from rtmsi.analyses.questions import display, wording
from rtmsi.analyses.questions.of_the_signal import focus_of, keeps_early_window
from rtmsi.analyses.questions.reading import PersonsEffect, erp_effect, with_both_estimators
from rtmsi.analyses.questions.result import (
    QuestionRow,
    as_question,
    as_row,
    over_levels,
    rows,
    unanswered,
    with_erp_details,
)
from rtmsi.analyses.questions.running import order_of_sides
from rtmsi.analyses.race.group import question_over_people
from rtmsi.analyses.shared import early_window
from rtmsi.analyses.shared.requirements import most_usual, too_few_people
from rtmsi.design.paradigm.comparisons import races_asked, sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.layout import Layout
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import Panel, answering
from rtmsi.figures.tables import capitalized
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.linear import one_sample_t
from rtmsi.stats.order import is_counterbalanced, lateness

_SAME_ORDER = Reason(
    Cause.NOT_COUNTERBALANCED, "people did what it compares in blocks of the same order, so practice could explain it"
)
_METHOD = "People's own estimates were tested against 0 by Student's t."


@dataclass(frozen=True)
class OwnAnswers:
    paradigm: Paradigm
    layout: Layout | None
    rows: dict[str, QuestionRow]
    lateness: dict[str, list[float]]  # of each question's sides, if they came in blocks


def keep(results: Results) -> OwnAnswers | None:
    totals = results.totals
    paradigm = totals.plan.design
    if not paradigm or not paradigm.questions:
        return None
    later = {}
    for name, spec in paradigm.questions.items():
        if spec.measure != "race":
            sides = sides_of(paradigm, spec)
            order = order_of_sides(totals, sides)
            labels = [side.label for side in sides]
            later[name] = lateness(order, labels) if set(order) == set(labels) else [0.0] * len(labels)
    return OwnAnswers(paradigm, totals.layout, {row.question: row for row in rows(results)}, later)


def _mean_reading(readings: Sequence[PersonsEffect]) -> PersonsEffect:
    first = readings[0]
    if first.estimators:
        one, other = zip(*(own.estimators for own in readings if own.estimators), strict=True)
        return with_both_estimators(_mean_reading(one), _mean_reading(other))
    by_side = {label: one_sample_t([own.by_side[label].estimate for own in readings]) for label in first.by_side}
    found = one_sample_t([own.found.estimate for own in readings if own.found])
    channel = first.channel if all(own.channel == first.channel for own in readings) else None
    return PersonsEffect(None, first.unit, found, by_side, channel)


class _Answer(NamedTuple):
    row: QuestionRow
    figures: list[Panel]
    each_person: dict[str, float]  # their estimates


def _test_race(name: str, everyone: Mapping[str, OwnAnswers], people: Sequence[Person]) -> _Answer:
    paradigm = next(iter(everyone.values())).paradigm
    spec = paradigm.questions[name]
    own = {subject: kept.rows[name] for subject, kept in everyone.items()}
    asked = over_levels(name, [question_over_people(pair, people) for pair in races_asked(paradigm, spec)])
    leads = {subject: row.estimate for subject, row in own.items() if row.estimate is not None}
    row = as_row(spec, next(iter(own.values())).comparison, asked, PersonsEffect())
    return _Answer(replace(row, n=len(own)), [], leads)


def _test_erp(name: str, everyone: Mapping[str, OwnAnswers], people: Sequence[Person]) -> _Answer | None:
    """Return None if nobody's signal could be read for this question."""
    paradigm = next(iter(everyone.values())).paradigm
    spec = paradigm.questions[name]
    sides = sides_of(paradigm, spec)
    is_early = keeps_early_window(paradigm, sides)
    asked = unanswered(name, paradigm, sides)
    erps = {
        subject: PersonErp(asked, verdict, own.layout, is_early, own.lateness[name], focus_of(own.paradigm, spec))
        for subject, own in everyone.items()
        if (verdict := own.rows[name].reading.erp) and own.layout
    }
    if not erps:
        return None
    found = erp_over_people(name, erps, flips_by_subject(people))
    reading = erp_effect(found.verdict, found.layout, spec.region)
    if found.p is not None and not found.size:  # patients' own verdicts were combined
        asked = found.question
    else:
        reason = _SAME_ORDER if found.reason == early_window.IN_BLOCKS else found.reason
        asked = replace(as_question(name, paradigm, sides, reading, reason), levels=found.verdict.levels)
    row = as_row(spec, wording.comparison_in_words(spec, sides), asked, reading)
    row = replace(with_erp_details(row, sides, found.layout), n=len(found.each_person) or found.n)
    figures = [answering(display.question_figure(row, paradigm), name), *display.erp_maps(row, found.layout)]
    return _Answer(row, figures, found.each_person)


def _test_estimates(name: str, everyone: Mapping[str, OwnAnswers]) -> _Answer:
    paradigm = next(iter(everyone.values())).paradigm
    spec = paradigm.questions[name]
    own = {subject: kept.rows[name] for subject, kept in everyone.items()}
    readings = {subject: row.reading for subject, row in own.items() if row.reading.by_side}
    each = {subject: reading.found.estimate for subject, reading in readings.items() if reading.found}
    lacking = too_few_people(len(readings))
    if not lacking:
        reading = _mean_reading(list(readings.values()))
    elif readings:
        reading = PersonsEffect(lacking)
    else:
        reading = PersonsEffect(most_usual([row.reading for row in own.values()]).reason or lacking)
    is_fair = is_counterbalanced([everyone[subject].lateness[name] for subject in each or everyone])
    sides = sides_of(paradigm, spec)
    asked = as_question(name, paradigm, sides, reading, reading.reason or (None if is_fair else _SAME_ORDER))
    row = replace(as_row(spec, wording.comparison_in_words(spec, sides), asked, reading), n=len(each))
    return _Answer(row, [answering(display.question_figure(row, paradigm), name)], each)


def _test(name: str, everyone: Mapping[str, OwnAnswers], people: Sequence[Person]) -> _Answer:
    measure = next(iter(everyone.values())).paradigm.questions[name].measure
    if measure == "race":
        return _test_race(name, everyone, people)
    if measure == "erp" and (answer := _test_erp(name, everyone, people)):
        return answer
    return _test_estimates(name, everyone)


def _methods(found: Sequence[QuestionRow]) -> list[str]:
    erps = [row.reading.erp for row in found if row.reading.erp]
    has_estimates = any(row.reading.found for row in found)
    has_gain = any(row.reading.estimators for row in found)
    return [*[_METHOD] * has_estimates, *[display.GAIN_METHOD] * has_gain, *erp_methods(erps, is_group=True)]


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = {person.subject: kept for person in people if (kept := person.of(OwnAnswers))}
    if not everyone:
        return None
    found = []
    figures = []
    paradigm = next(iter(everyone.values())).paradigm
    for name, spec in paradigm.questions.items():
        asked_alike = {subject: own for subject, own in everyone.items() if own.paradigm.questions.get(name) == spec}
        row, figure, each = _test(name, asked_alike, [person for person in people if person.subject in asked_alike])
        found.append(row)
        scale, unit = display.shown_unit(row.unit or "")
        values = {row.comparison: {subject: scale * value for subject, value in each.items()}}
        quantity = wording.quantity(spec, unit)
        figures += (
            [*figure, people_figure(f"{capitalized(name)}, in each person", values, quantity)] if each else figure
        )
    return GroupResult(
        rows={"own_questions": found},
        tables=[display.table(found)],
        main_figures=figures,
        questions=[row.asked for row in found],
        methods=_methods(found),
    )
