"""Each contrast over people: its verdict, and its grand average as Gondan & Röder (2006) show it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses.contrasts.all_trials import (
    contrast_questions,
    contrast_weights,
    rows_by_name,
    verdicts_by_name,
)
from rtmsi.analyses.erp import figures as erp_figures
from rtmsi.analyses.erp import group as erp_group
from rtmsi.analyses.erp.group import GroupErp, PersonErp
from rtmsi.analyses.erp.result import OnChannel
from rtmsi.analyses.erp.words import erp_methods
from rtmsi.analyses.evoked.group import ConditionWaves, GrandAverage, Waves, channel_units, grand_average
from rtmsi.analyses.protocol import GroupResult, Person, Results, flips_by_subject
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.analyses.shared.waveform_tests import Peak, strongest_row
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import COMMON_ACTIVITY
from rtmsi.figures.plots import PALETTE, Panel, answering, curves_figure, shaded_after, with_marked_spans, with_places
from rtmsi.figures.tables import Table, some, span_ms
from rtmsi.reasons import Cause, Reason

_RUNS = "Shaded: p < 0.05 for over 10 ms, as published. That is not corrected, and is no verdict."


@dataclass(frozen=True)
class PersonContrasts:
    whole: dict[str, Waves]
    erps: dict[str, PersonErp]
    weights: dict[str, dict[str, float]]
    blank: str | None


def keep(results: Results) -> PersonContrasts:
    totals = results.totals
    weights = contrast_weights(totals.plan)
    questions = contrast_questions(totals)
    whole = {}
    erps = {}
    for name, rows in rows_by_name(results).items():
        curves = {row.channel: row.curve for row in rows if row.curve}
        if curves:
            times = next(iter(curves.values())).times
            whole[name] = Waves(times, {channel: curve.value for channel, curve in curves.items()})
            verdict = verdicts_by_name(results)[name]
            erps[name] = erp_group.person_erp(totals, questions[name], verdict, weights[name])
    return PersonContrasts(whole, erps, weights, totals.plan.evoking.blank)


def _with_verdict(row: GrandAverage, found: GroupErp) -> GrandAverage:
    """The test of the plain waveform becomes that of the whole window."""
    row = replace(row, contrast=found.row.contrast, whole_window_p=row.peak.p_all_channels if row.peak else None)
    names = found.layout.names
    number = names.index(row.channel) if row.channel in names else None
    tested = found.result.channels[number] if found.result.channels and number is not None else None
    if not isinstance(tested, OnChannel):
        reason = found.row.reason or Reason(Cause.NO_DATA_ON_CHANNEL, "nobody has trials enough on this channel")
        return replace(row, significant=False, p=None, reason=reason, window=None, peak=None)
    peak = Peak(tested.t, tested.time, tested.value, tested.p_all_channels, number == found.result.best)
    return replace(row, significant=tested.p <= ALPHA, p=tested.p, reason=None, window=found.row.window, peak=peak)


def _together(title: str, rows: Mapping[str, GrandAverage], units: Mapping[str, str]) -> list[Panel]:
    """These waveforms of one channel, each with the stretches that pass the published criterion."""
    curves = {name: row.curve for name, row in rows.items() if row.curve}
    if not curves:
        return []
    channel = next(iter(rows.values())).channel
    panel = curves_figure(f"{title} · {channel}, mean ± standard error", curves, units[channel])
    for name, hue in zip(curves, PALETTE, strict=False):
        panel = with_marked_spans(panel, [(1000 * start, 1000 * stop) for start, stop in rows[name].runs or ()], hue)
    return [panel | {"note": _RUNS}]


def _with_its_verdict(rows: Sequence[GrandAverage], found: GroupErp, units: Mapping[str, str]) -> list[Panel]:
    headline, tone = fixed_sample_headline("differs from 0", found.row.p, found.row.reason)
    on_each = {}
    for row in rows:
        for panel in _together("Grand average", {found.row.contrast: row}, units):
            if found.row.window and row.curve:
                panel = shaded_after(panel, 1000 * found.row.window[1], 1000 * row.curve.times[-1], LATER)
            on_each[row.channel] = panel | {"headline": headline, "tone": tone}
    best = strongest_row(rows).channel
    return [answering(with_places(on_each[best], best, on_each), found.finding.name)] if best in on_each else []


def _on(channel: str, rows: Sequence[GrandAverage]) -> GrandAverage:
    return next((row for row in rows if row.channel == channel), rows[0])


def _gondans_figures(
    people: Sequence[Person], first: PersonContrasts, by_name: Mapping[str, Sequence[GrandAverage]]
) -> list[Panel]:
    """With three senses: the old contrast beside the new, and the common activity beside the omitted response."""
    if COMMON_ACTIVITY not in by_name:
        return []
    units = channel_units(people)
    old = next(name for name in by_name if len(first.weights[name]) == 3)
    new = next(name for name in by_name if len(first.weights[name]) == 4 and first.blank not in first.weights[name])
    channel = strongest_row(by_name[new]).channel
    figures = _together(
        "The old and the new contrast", {name: _on(channel, by_name[name]) for name in (old, new)}, units
    )

    common = max(by_name[COMMON_ACTIVITY], key=lambda row: float(abs(row.curve.value).max()) if row.curve else 0)
    shown = {COMMON_ACTIVITY: common}
    waves = [kept.by_name for person in people if (kept := person.of(ConditionWaves))]
    omitted = [person[first.blank] for person in waves if first.blank in person]
    if omitted:
        shown[f"{first.blank} (omitted)"] = _on(common.channel, grand_average(omitted))
    return figures + _together("What any stimulus evokes", shown, units)


def _onset_table(by_name: Mapping[str, Sequence[GrandAverage]]) -> Table:
    cells = []
    for name, rows in by_name.items():
        best = strongest_row(rows)
        onsets = sorted((row.runs[0][0], row.channel) for row in rows if row.runs)
        earliest = some([f"{channel} {1000 * time:.0f} ms" for time, channel in onsets]) or "–"
        cells.append([name, best.channel, some([span_ms(run) for run in best.runs or ()]) or "–", earliest])
    note = "Stretches with p < 0.05 for over 10 ms. They are not corrected, and are no verdict."
    return Table(
        "Significant intervals, as published", ("Contrast", "Channel", "Its intervals", "Earliest onsets"), cells, note
    )


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = {person.subject: kept for person in people if (kept := person.of(PersonContrasts)) and kept.erps}
    if not everyone:
        return None
    verdicts = erp_group.judge_each_contrast(
        {subject: kept.erps for subject, kept in everyone.items()}, flips_by_subject(people)
    )
    by_name = {}
    figures = erp_figures.group_figures(verdicts)
    for found in verdicts:
        if set(found.layout.kinds) != {"ieeg"}:
            waves = [kept.whole[found.row.contrast] for kept in everyone.values() if found.row.contrast in kept.whole]
            by_name[found.row.contrast] = [_with_verdict(row, found) for row in grand_average(waves)]
            figures += _with_its_verdict(by_name[found.row.contrast], found, channel_units(people))
    primary = [found for found in verdicts if found.finding.primary]
    gondans = _gondans_figures(people, next(iter(everyone.values())), by_name)
    return GroupResult(
        rows={"grand_averages": [row for rows in by_name.values() for row in rows], "erp_verdicts": verdicts},
        tables=[erp_figures.group_table("ERP contrasts", verdicts), _onset_table(by_name)],
        main_figures=[*gondans, *erp_figures.group_maps(primary)] if gondans else [],
        figures=figures if gondans else [*figures, *erp_figures.group_maps(primary)],
        person_figures=[figure for found in primary for figure in erp_figures.people_figures(found)],
        findings=[found.finding for found in verdicts],
        methods=list(erp_methods((found.result for found in verdicts), is_group=True)),
    )
