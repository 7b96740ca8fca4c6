"""A pair against the sum of its parts. Each figure shows the waveforms that its verdict was made from."""

from collections.abc import Sequence

import numpy as np

from rtmsi.analyses.additive.result import MEASURE_NAMES, ChannelRow, Erps, Map, MeasureTest, measure_tests
from rtmsi.analyses.erp.figures import map_figure
from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results, compared_pairs
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.arrays import Floats
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.plots import (
    BAD,
    FREQUENCY,
    MUTED,
    TIME,
    Panel,
    amplitude_axis,
    axis,
    band,
    color,
    figure,
    heatmap,
    line,
    outline,
    remark,
    rule,
    shaded_after,
    waiting,
)
from rtmsi.stats.averaging import AdditiveMeasure

_LEAST_T = 4.0  # the colours span at least this, so that noise alone looks pale


def _joined(stretches: Sequence[Floats]) -> Floats:
    """With a gap between them, since they were prepared differently."""
    return np.asarray(np.concatenate([np.append(stretch, np.nan) for stretch in stretches])[:-1])


def _erp_figure(totals: Totals, row: ChannelRow, erps: Sequence[Erps], title: str) -> Panel:
    assert totals.layout
    singles = next(pair.singles for pair in compared_pairs(totals) if pair.redundant == row.redundant)
    less = f" − {row.blanks}" if row.blanks else ""
    data = []
    for part in erps:
        difference = part.together - part.summed
        data += band(1000 * part.times, difference - part.error, difference + part.error, "Standard error", BAD, 0.18)
    ms = 1000 * _joined([part.times for part in erps])
    together = _joined([part.together for part in erps])
    summed = _joined([part.summed for part in erps])
    data += [
        line(ms, together, row.redundant, color(totals, row.redundant)),
        line(ms, summed, " + ".join(singles) + less, MUTED, dash="dash"),
        line(ms, together - summed, "Difference", BAD, 1.5),
    ]
    unit = totals.layout.units[totals.layout.names.index(row.channel)]
    panel = figure(title, data, xaxis=axis(TIME), yaxis=amplitude_axis(unit), shapes=[rule("y", 0)])
    return panel | {"note": "The verdict reads all channels at once, and so sees more than one curve shows."}


def _map_figure(found: Map, title: str) -> Panel:
    top = max(_LEAST_T, float(np.abs(found.statistic).max()))
    data = [heatmap(found.times, found.frequencies, found.statistic, "Over the sum (t)", True, top)]
    data += outline(found.times, found.frequencies, found.beyond_limit, signed=True)
    return figure(title, data, xaxis=axis(TIME), yaxis=axis(FREQUENCY))


def _clearest(test: MeasureTest) -> ChannelRow:
    """The channel that the table names, or else the clearest over the whole window."""
    best = test.verdict.best
    if best:
        return next(row for row in test.channels if row.channel == best.best_channel)
    return min(test.channels, key=lambda row: (row.whole_window_p or 2, row.reason != test.verdict.reason))


def against_the_sum(results: Results, selection: Selection, measure: AdditiveMeasure) -> Panel:
    title = f"{MEASURE_NAMES[measure]} against the sum"
    by_pair = {test.verdict.redundant: test for test in measure_tests(results) if test.verdict.measure == measure}
    if not by_pair:
        return waiting(title)
    test = by_pair.get(selection.condition, next(iter(by_pair.values())))
    row = _clearest(test) if selection.channel_is_auto else test.channels[selection.channel]
    verdict = test.verdict
    if row.erps:
        panel = _erp_figure(results.totals, row, row.erps, f"{title} · {row.channel}")
        first = row.erps[0].times[0]
        last = row.erps[-1].times[-1]
    elif row.map:
        panel = _map_figure(row.map, f"{title} · {row.redundant}, {row.channel}")
        first, last = row.map.times[[0, -1]]
    else:
        return waiting(title) if row.reason and row.reason.is_pending else remark(title, str(row.reason))
    headline, tone = fixed_sample_headline("not additive", verdict.p, verdict.reason, results.provisional)
    if verdict.significant and verdict.best and verdict.best.best_channel != row.channel:
        headline += f", strongest on {verdict.best.best_channel}"
    tested_until = row.window[1] if row.window and row.departure else first
    return shaded_after(panel | {"headline": headline, "tone": tone}, 1000 * tested_until, 1000 * last, LATER)


def difference_maps(results: Results) -> dict[str, Panel]:
    """Of each pair whose ERP has a verdict."""
    layout = results.totals.layout
    maps = {
        test.verdict.redundant: map_figure(f"{test.verdict.redundant} less the sum", test.erp, layout)
        for test in measure_tests(results)
        if test.erp and layout
    }
    return {name: panel for name, panel in maps.items() if panel}


def difference_map(results: Results, selection: Selection) -> Panel:
    maps = difference_maps(results)
    if not maps:
        return remark("Where the ERP differs", "A map is shown once there is a verdict, since noise has a map too.")
    return maps.get(selection.condition, next(iter(maps.values())))
