"""Each contrast over people. One that holds common activity gets its verdict from the early window, as for a person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.contrasts.all_trials import cancels_common_activity, contrast_weights, question, rows_by_name
from rtmsi.analyses.evoked.group import GrandAverage, Waves, channel_units, grand_average, group_result, stacked
from rtmsi.analyses.protocol import GroupResult, Person, Question, Results
from rtmsi.analyses.results import one_look_headline
from rtmsi.analyses.shared import early_window
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.shared.waveform_tests import best_p, strongest_row
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import Panel, curves_figure, shaded_after
from rtmsi.figures.tables import place
from rtmsi.stats.order import is_counterbalanced, lateness
from rtmsi.stats.resampling import p_over_all, sign_flip_test
from rtmsi.stats.sequential import ALPHA


@dataclass(frozen=True)
class PersonContrast:
    question: Question
    whole: Waves
    early: Waves | None  # within this person's early window; None where the whole window gives the verdict
    common: Waves | None  # what all conditions hold, where the contrast does not cancel it before the onset
    lateness: list[float]  # of each condition, if they came in blocks


@dataclass(frozen=True)
class PersonContrasts:
    by_name: dict[str, PersonContrast]


def _early_means(totals: Totals, weights: Mapping[str, float], channels: Sequence[str]) -> Waves:
    assert totals.waveforms and totals.layout
    waveforms = totals.waveforms
    names = totals.layout.names
    means = {}
    for channel in channels:
        terms = [
            weight * waveforms.early_of(name, names.index(channel)).mean(axis=0) for name, weight in weights.items()
        ]
        means[channel] = np.sum(terms, axis=0)
    return Waves(waveforms.early_times, means)


def _cropped(waves: Waves, window: tuple[float, float] | None) -> Waves:
    if window is None:
        return Waves(waves.times, {})
    inside = within(waves.times, window)
    return Waves(waves.times[inside], {channel: wave[inside] for channel, wave in waves.channels.items()})


def keep(results: Results) -> PersonContrasts:
    totals = results.totals
    found = {}
    for name, rows in rows_by_name(results).items():
        curves = {row.channel: row.curve for row in rows if row.curve}
        if not curves:
            continue
        whole = Waves(next(iter(curves.values())).times, {channel: curve.value for channel, curve in curves.items()})
        weights = contrast_weights(totals.plan)[name]
        early = None
        common = None
        if not cancels_common_activity(totals, name):
            fair = [row.channel for row in rows if row.curve and row.reason != early_window.UNEQUAL_REJECTION]
            early = _cropped(_early_means(totals, weights, fair), rows[0].window)
            if abs(sum(weights.values())) > 1e-9:
                common = _early_means(totals, dict.fromkeys(weights, 1 / len(weights)), fair)
        later = lateness([trial.condition for trial in totals.trials], list(weights))
        found[name] = PersonContrast(question(totals, name, None, None), whole, early, common, later)
    return PersonContrasts(found)


def _problem(people: Sequence[PersonContrast]) -> str | None:
    if not is_counterbalanced([person.lateness for person in people]):
        return early_window.IN_BLOCKS
    common = [person.common for person in people if person.common]
    if common:
        times = common[0].times
        stacks = {channel: stack for channel, stack in stacked(common, times).items() if not too_few_people(len(stack))}
        tests = {channel: sign_flip_test(early_window.before_onset(stack, times)) for channel, stack in stacks.items()}
        if min(p_over_all(tests).values(), default=1) <= ALPHA:
            return early_window.BEFORE_ONSET
    return None


def _test(name: str, people: Sequence[PersonContrast]) -> list[GrandAverage]:
    rows = [replace(row, contrast=name) for row in grand_average([person.whole for person in people])]
    problem = _problem(people)
    if not problem and not any(person.early for person in people):
        return rows
    early = [person.early for person in people if person.early and person.early.channels]
    verdicts = {row.channel: row for row in grand_average(early)} if early and not problem else {}
    for k, row in enumerate(rows):
        row = replace(row, whole_window_p=row.peak.p_all_channels if row.peak else None)
        early_row = verdicts.get(row.channel)
        if early_row:
            rows[k] = replace(
                row,
                significant=early_row.significant,
                p=early_row.p,
                reason=early_row.reason,
                window=early_row.window,
                peak=early_row.peak,
            )
        else:
            reason = problem or too_few_people(0)
            rows[k] = replace(row, significant=False, p=None, reason=reason, window=None, peak=None)
    return rows


def _grand_figure(name: str, rows: Sequence[GrandAverage], units: Mapping[str, str]) -> list[Panel]:
    best = strongest_row(rows)
    if not best.curve:
        return []
    title = f"Grand average · {best.channel}, mean ± standard error"
    headline = one_look_headline("differs from 0", *best_p(rows))
    panel = curves_figure(title, {name: best.curve}, units[best.channel], *headline)
    if best.window and best.whole_window_p:
        panel = shaded_after(panel, 1000 * best.window[1], 1000 * best.curve.times[-1], early_window.LATER)
    return [panel]


def _people_figure(
    name: str, rows: Sequence[GrandAverage], people: Mapping[str, PersonContrast], units: Mapping[str, str]
) -> list[Panel]:
    """Each person's value where the group's verdict was strongest, from the waveforms that it was tested on."""
    best = strongest_row(rows)
    peak = best.peak
    if not peak:
        return []
    tested = {subject: person.early or person.whole for subject, person in people.items()}
    values = {
        subject: float(np.interp(peak.time, waves.times, waves.channels[best.channel]))
        for subject, waves in tested.items()
        if best.channel in waves.channels
    }
    note = "This point was chosen for being the strongest, so the interval is no test."
    title = f"ERP contrast · {place(best.channel, peak.time)}"
    return [people_figure(title, {name: values}, f"Amplitude ({units[best.channel]})", note)]


def test_over_people(people: Sequence[Person]) -> GroupResult:
    everyone = {person.subject: kept.by_name for person in people if (kept := person.of(PersonContrasts))}
    by_name = {}
    questions = []
    figures = []
    person_figures = []
    units = channel_units(people)
    for name in dict.fromkeys(name for person in everyone.values() for name in person):
        have = {subject: person[name] for subject, person in everyone.items() if name in person}
        rows = by_name[name] = _test(name, list(have.values()))
        p, reason = best_p(rows)
        questions.append(replace(next(iter(have.values())).question, p=p, reason=reason))
        figures += _grand_figure(name, rows, units)
        person_figures += _people_figure(name, rows, have, units)
    found = group_result("Grand averages of contrasts", by_name, units)
    return replace(found, figures=figures, person_figures=person_figures, questions=questions)
