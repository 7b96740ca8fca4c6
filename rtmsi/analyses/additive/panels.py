"""A pair against the sum of its parts. Each figure shows the waveforms that its verdict was made from."""

import numpy as np

from rtmsi.analyses.additive.result import MEASURE_NAMES, ChannelRow, MeasureTest, StatisticMap, measure_tests
from rtmsi.analyses.erp.figures import map_figure
from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.colors import BAD, color
from rtmsi.figures.plots import (
    FREQUENCY,
    TIME,
    Panel,
    amplitude_axis,
    axis,
    band,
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

_LEAST_T = 4.0  # The colours span at least this, so that noise alone looks pale.


def _erp_figure(totals: Totals, pair: Pair, row: ChannelRow, title: str) -> Panel:
    """Draw the pair's ERP, the sum, and their difference with its standard error."""
    assert totals.layout
    ms = 1000 * np.concatenate([stretch.times for stretch in row.erps])
    together = np.concatenate([stretch.together for stretch in row.erps])
    summed = np.concatenate([stretch.summed for stretch in row.erps])
    error = np.concatenate([stretch.error for stretch in row.erps])
    difference = together - summed
    sum_name = " + ".join(pair.singles)
    if row.blanks:
        sum_name += f" − {row.blanks}"
    data = [
        *band(ms, difference - error, difference + error, "Standard error", BAD, opacity=0.18),
        line(ms, together, row.redundant, color(row.redundant)),
        line(ms, summed, sum_name, color(sum_name), dash="dash"),
        line(ms, difference, "Difference", BAD, 1.5),
    ]
    unit = totals.layout.units[totals.layout.names.index(row.channel)]
    panel = figure(title, data, xaxis=axis(TIME), yaxis=amplitude_axis(unit), shapes=[rule("y", 0)])
    note = "The band is the difference ± one standard error. It is no test: the verdict reads all channels at once."
    if len(row.erps) > 1:
        note += " The curves are of unfiltered epochs within the tested window, and of preprocessed ones after it."
    return panel | {"note": note}


def _map_figure(plane: StatisticMap, title: str, measure: AdditiveMeasure) -> Panel:
    top = max(_LEAST_T, float(np.abs(plane.statistic).max()))
    # A phase concentration has no t. Its difference is scaled by how it scatters over the random draws.
    scale = "SDs" if measure == "phase_concentration" else "t"
    data = [heatmap(plane.times, plane.frequencies, plane.statistic, f"Over the sum ({scale})", signed=True, top=top)]
    data += outline(plane.times, plane.frequencies, plane.is_significant, signed=True)
    return figure(title, data, xaxis=axis(TIME), yaxis=axis(FREQUENCY))


def _clearest(test: MeasureTest) -> ChannelRow:
    """Return the channel that the table names, or else the clearest over the whole window."""
    best = test.row.best
    if best:
        return next(row for row in test.channels if row.channel == best.best_channel)

    def rank(row: ChannelRow) -> tuple[float, bool]:
        has_another_reason = row.reason != test.verdict.reason
        return row.whole_window_p or np.inf, has_another_reason

    return min(test.channels, key=rank)


def _with_headline(panel: Panel, test: MeasureTest, channel: str, provisional: bool) -> Panel:
    """Head one channel's figure with the verdict over all channels."""
    verdict = test.verdict
    headline, tone = fixed_sample_headline("not additive", verdict.p, verdict.reason, provisional)
    best = test.row.best
    if verdict.is_significant and best and best.best_channel != channel:
        headline += f", strongest on {best.best_channel}"
    return panel | {"headline": headline, "tone": tone}


def against_the_sum(results: Results, selection: Selection, measure: AdditiveMeasure) -> Panel:
    """Draw one measure of the selected pair and channel, and shade the times that the verdict does not cover."""
    title = f"{MEASURE_NAMES[measure]} against the sum"
    by_pair = {test.pair.redundant: test for test in measure_tests(results) if test.measure == measure}
    if not by_pair:
        return waiting(title)
    first_test = next(iter(by_pair.values()))
    test = by_pair.get(selection.condition, first_test)
    row = _clearest(test) if selection.channel_is_auto else test.channels[selection.channel]

    if row.erps:
        panel = _erp_figure(results.totals, test.pair, row, f"{title} · {row.channel}")
        first_time = row.erps[0].times[0]
        last_time = row.erps[-1].times[-1]
    elif row.map:
        panel = _map_figure(row.map, f"{title} · {row.redundant}, {row.channel}", measure)
        first_time = row.map.times[0]
        last_time = row.map.times[-1]
    elif row.reason and row.reason.is_pending:
        return waiting(title)
    else:
        return remark(title, str(row.reason))

    panel = _with_headline(panel, test, row.channel, results.provisional)
    tested_until = row.window[1] if row.window and row.departure else first_time
    return shaded_after(panel, 1000 * tested_until, 1000 * last_time, LATER)


def difference_maps(results: Results) -> dict[str, Panel]:
    """Return a head map for each pair whose ERP has a verdict."""
    layout = results.totals.layout
    maps = {}
    for test in measure_tests(results):
        if not test.erp or not layout:
            continue
        panel = map_figure(f"{test.pair.redundant} less the sum", test.erp, layout)
        if panel:
            maps[test.pair.redundant] = panel
    return maps


def difference_map(results: Results, selection: Selection) -> Panel:
    maps = difference_maps(results)
    if not maps:
        return remark("Where the ERP differs", "A map is shown once there is a verdict, since noise has a map too.")
    first_map = next(iter(maps.values()))
    return maps.get(selection.condition, first_map)
