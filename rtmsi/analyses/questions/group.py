"""The paradigm's own questions over people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.questions import display, wording
from rtmsi.analyses.questions.of_the_signal import focus_of, keeps_early_window
from rtmsi.analyses.questions.reading import PersonsEffect
from rtmsi.analyses.questions.result import QuestionRow, as_question, as_row, over_levels, rows
from rtmsi.analyses.questions.running import order_of_sides
from rtmsi.analyses.race.group import question_over_people
from rtmsi.analyses.shared import erp_group
from rtmsi.analyses.shared.erp_group import PersonErp
from rtmsi.analyses.shared.requirements import most_usual, too_few_people
from rtmsi.design.paradigm.comparisons import races_asked, sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.layout import Layout
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import Curve, Panel, answering
from rtmsi.figures.tables import capitalized
from rtmsi.stats.groups import paired_t
from rtmsi.stats.linear import Summed, over_people
from rtmsi.stats.order import is_counterbalanced, lateness

_SAME_ORDER = (
    "not counterbalanced: people did what it compares in blocks of the same order, so practice could explain it"
)
_METHOD = "For each question, people's own estimates were tested against 0 by Student's t."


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
    by_side = {label: over_people([own.by_side[label].estimate for own in readings]) for label in first.by_side}
    found = over_people([own.found.estimate for own in readings if own.found])
    curves = {}
    for label, curve in first.curves.items():
        each = [
            np.interp(curve.times, own.curves[label].times, own.curves[label].value)
            for own in readings
            if label in own.curves
        ]
        curves[label] = Curve(curve.times, *paired_t(each)[:2])
    channel = first.channel if all(own.channel == first.channel for own in readings) else None
    return PersonsEffect(None, first.unit, found, by_side, channel, curves=curves)


def _with_array(
    name: str, everyone: Mapping[str, OwnAnswers], plain: PersonsEffect
) -> tuple[PersonsEffect, Layout | None, dict[str, float]]:
    """Adds the whitened test of an ERP. Without a plain mean in a region, its size stands for the effect."""
    people = {}
    for subject, own in everyone.items():
        row, spec = own.rows[name], own.paradigm.questions[name]
        if row.reading.erp and own.layout:
            is_early = keeps_early_window(own.paradigm, sides_of(own.paradigm, spec))
            erp = PersonErp(
                row.asked, row.reading.erp, own.layout, is_early, own.lateness[name], focus_of(own.paradigm, spec)
            )
            people[subject] = {name: erp}
    if not people:
        return plain, None, {}
    (found,) = erp_group.test_erps(people)
    if found.p is None or not found.size:
        return plain if set(found.layout.kinds) == {"ieeg"} else PersonsEffect(found.reason), None, {}
    if plain.found:
        return replace(plain, erp=found.verdict, window=found.window), found.layout, {}
    summed = Summed(found.size.estimate, found.size.estimate_ci, found.p, found.size.detectable)
    return (
        PersonsEffect(None, found.size.unit, summed, {}, found.best_channel, found.window, found.verdict),
        found.layout,
        found.each_person,
    )


def _test(
    name: str, everyone: Mapping[str, OwnAnswers], people: Sequence[Person]
) -> tuple[QuestionRow, list[Panel], dict[str, float]]:
    """The row, its figure, and each person's estimate."""
    paradigm = next(iter(everyone.values())).paradigm
    spec = paradigm.questions[name]
    own = {subject: kept.rows[name] for subject, kept in everyone.items()}
    comparison = next(iter(own.values())).comparison
    if spec.measure == "race":
        asked = over_levels(name, [question_over_people(pair, people) for pair in races_asked(paradigm, spec)])
        leads = {subject: row.estimate for subject, row in own.items() if row.estimate is not None}
        return replace(as_row(spec, comparison, asked, PersonsEffect(), None), n=len(own)), [], leads

    # An ERP's size on the array is read where it is clearest, so those cannot be averaged.
    readings = {subject: row.reading for subject, row in own.items() if row.reading.by_side}
    each = {subject: reading.found.estimate for subject, reading in readings.items() if reading.found}
    lacking = too_few_people(len(readings))
    reading = (
        _mean_reading(list(readings.values()))
        if not lacking
        else PersonsEffect((not readings and most_usual([row.reading for row in own.values()]).reason) or lacking)
    )
    layout = None
    if spec.measure == "erp":
        reading, layout, on_array = _with_array(name, everyone, reading)
        each = on_array or each
    is_fair = is_counterbalanced([everyone[subject].lateness[name] for subject in each or everyone])
    sides = sides_of(paradigm, spec)
    asked = as_question(name, paradigm, sides, reading, reading.reason or (None if is_fair else _SAME_ORDER), layout)
    if reading.erp:
        asked = replace(asked, text=asked.text + reading.erp.caution)
    row = replace(as_row(spec, comparison, asked, reading, layout), n=len(each))
    return row, [answering(display.question_figure(row, spec, layout), name)], each


def test_over_people(people: Sequence[Person]) -> GroupResult | None:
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
        methods=[_METHOD],
    )
