"""The figures and tables of a verdict on an ERP contrast."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from rtmsi.analyses.erp.group import GroupErp
from rtmsi.analyses.erp.result import DrawnErp, ErpResult, Size
from rtmsi.analyses.erp.words import size_in_words, sum_in_words
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.criteria import MIN_PEOPLE
from rtmsi.engine.layout import Layout
from rtmsi.figures.headmap import value_map
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import (
    BAD,
    PALETTE,
    TIME,
    Panel,
    Trace,
    amplitude_axis,
    answering,
    axis,
    band,
    figure,
    line,
    points_with_bars,
    rule,
    shaded_after,
    with_marked_spans,
)
from rtmsi.figures.tables import Table, p_value, some, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note

# The waveforms to draw beside their difference, each a weighted sum of conditions under its label.
Sides = Mapping[str, Mapping[str, float]]

_MOST_NAMED = 6  # channels in a title


def _two_sides(weights: Mapping[str, float]) -> Sides:
    """Return what is added and what is subtracted. With only one of them, the difference says it all."""
    added = {name: weight for name, weight in weights.items() if weight > 0}
    subtracted = {name: -weight for name, weight in weights.items() if weight < 0}
    if not added or not subtracted:
        return {}
    return {sum_in_words(added): added, sum_in_words(subtracted): subtracted}


def _estimate_mark(size: Size) -> list[Trace]:
    """A line at the estimate over its times, with its interval."""
    span = 1000 * np.array(size.mean_window)
    name = "Cross-validated mean" if size.chosen else "Mean"
    marks = [line(span, [size.estimate] * 2, name, PALETTE[2], 3)]
    if size.estimate_ci:
        low, high = size.estimate_ci
        bar = points_with_bars([float(span.mean())], [size.estimate], [low], [high], "Its 95% interval", PALETTE[2])
        marks.append(bar | {"showlegend": False})
    return marks


def _note(size: Size, picture: DrawnErp) -> str:
    note = "The band is the difference ± its standard error. The green line is its mean over the tinted times"
    note += ", with the 95% interval." if size.estimate_ci else "."
    if size.chosen:
        note += " These channels and times were chosen for their large difference, so that mean is cross-validated."
    if size.mean_people:
        note += f" It shows the {size.mean_people} people who have those channels and times."
    if picture.lost_drift:
        note += " A drift that all conditions share is subtracted."
    return note


def difference_figure(
    name: str, result: ErpResult, sides: Sides | None = None, provisional: bool = False
) -> Panel | None:
    """Draw the waveforms, their difference and its mean, on the channels that the estimate is of."""
    size, picture = result.size, result.picture
    if not size or not picture or not result.window:
        return None
    times, difference, error = picture.difference
    ms = 1000 * times
    data = band(ms, difference - error, difference + error, "Difference ± standard error", BAD, 0.18)
    hues = [hue for hue in PALETTE if hue != PALETTE[2]]
    for k, (label, shares) in enumerate((sides or _two_sides(result.weights)).items()):
        wave = sum(share * picture.means[condition] for condition, share in shares.items())
        data.append(line(ms, wave, label, hues[k % len(hues)], 1.5))
    data += [line(ms, difference, "Difference", BAD), *_estimate_mark(size)]

    channels = some(size.mean_channels, _MOST_NAMED)
    title = f"{name} · {'mean of ' * (len(size.mean_channels) > 1)}{channels}"
    if size.mean_reference:
        title += ", against the average reference"
    headline, tone = fixed_sample_headline(size_in_words(size), result.verdict.p, result.verdict.reason, provisional)
    panel = figure(
        title,
        data,
        headline,
        tone,
        xaxis=axis(TIME),
        yaxis=amplitude_axis(size.unit),
        shapes=[rule("y", 0)],
        showlegend=True,
    )
    start, stop = size.mean_window
    panel = with_marked_spans(panel, [(1000 * start, 1000 * stop)], PALETTE[2]) | {"note": _note(size, picture)}
    if picture.is_early:
        panel = shaded_after(panel, 1000 * max(result.window[1], stop), float(ms[-1]), LATER)
    return panel | {"large": True}


def map_figure(name: str, result: ErpResult, layout: Layout) -> Panel | None:
    """Draw the mean difference on each channel, once there is a verdict. Noise has a map too."""
    if not result.verdict.is_significant or result.best is None or not result.picture or not result.size:
        return None
    values = np.where(layout.of_same_kind(result.best), result.picture.map, math.nan)
    title = f"{name}, mean from {span_ms(result.size.mean_window)}"
    if result.size.mean_reference:
        title += ", against the average reference"
    return value_map(title, layout, values, "Difference", result.size.unit, result.best, signed=True)


def where_found(result: ErpResult | None) -> str:
    """Return the place of a difference that was found, for a table."""
    if not result or not result.verdict.is_significant or not result.size:
        return "–"
    return f"{some(result.size.mean_channels, _MOST_NAMED)}; {span_ms(result.size.mean_window)}"


def group_table(title: str, groups: Sequence[GroupErp]) -> Table:
    cells = [
        [
            group.row.contrast,
            f"{group.n} of {len(group.window_ends)}",
            span_ms(group.row.window) if group.row.window else "–",
            fixed_sample_verdict("differs from 0", group.row.p, group.row.reason),
            where_found(group.result),
            size_in_words(group.row.size),
            p_value(group.row.cluster_p),
        ]
        for group in groups
    ]
    header = ("Contrast", "People", "Window", "Verdict", "Strongest", "Mean there", "Cluster test p")
    note = f"Corrected over time and channels. {reasons_note(group.row.reason for group in groups)}"
    return Table(title, header, cells, note.strip())


def group_figures(groups: Sequence[GroupErp]) -> list[Panel]:
    """Return each contrast's waveforms, which answer its question."""
    drawn = ((group, difference_figure(group.row.contrast, group.result)) for group in groups)
    return [answering(panel, group.finding.name) for group, panel in drawn if panel]


def group_maps(groups: Sequence[GroupErp]) -> list[Panel]:
    return [panel for group in groups if (panel := map_figure(group.row.contrast, group.result, group.layout))]


def people_figures(group: GroupErp) -> list[Panel]:
    """Draw who takes part until when, and each one's size."""
    figures = []
    ends = sorted(1000 * end for end in group.window_ends.values() if end is not None)
    if len(set(group.window_ends.values())) > 1 and ends:
        steps = line([0, *ends], np.arange(len(ends), -1, -1), "", PALETTE[0], shape="hv")
        shapes = [rule("y", MIN_PEOPLE, "the fewest for a test")]
        panel = figure(
            f"Who takes part · {group.row.contrast}",
            [steps],
            xaxis=axis(TIME),
            yaxis=axis("People (count)", rangemode="tozero"),
            shapes=shapes,
        )
        figures.append(panel | {"note": "Each person's early window ends 100 ms before their fastest responses."})
    if group.row.significant and group.row.size:
        note = "Each is measured at the channels and times that the other people chose."
        title = f"{group.row.contrast}, in each person"
        figures.append(
            people_figure(
                title, {group.row.contrast: group.each_person}, f"Mean difference ({group.row.size.unit})", note
            )
        )
    return figures
