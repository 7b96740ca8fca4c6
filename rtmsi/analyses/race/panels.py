"""Figures of the race model."""

from collections.abc import Sequence

import numpy as np

from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.race.running import Races, races_of
from rtmsi.design.combinations import Pair
from rtmsi.figures.plots import (
    BAD,
    MUTED,
    PALETTE,
    Panel,
    axis,
    band,
    color,
    evidence_figure,
    faint,
    figure,
    line,
    waiting,
)
from rtmsi.figures.tables import sequential_verdict
from rtmsi.stats import race_bounds

_NO_RACE = "Not yet: this needs a trial of a redundant pair and of each of its parts."
_MARGIN_MS = 10


def distributions_of(races: Races, pair: Pair, hues: Sequence[str] = PALETTE, title: str = "Race model") -> Panel:
    bounds, test = race_bounds(*races.samples(pair)), races.pairs[pair]
    if not len(bounds.times):
        return waiting(title, "Not yet: no trial has been answered.")
    # Each curve starts from 0 at the fastest RT.
    ms = 1000 * np.concatenate([bounds.times[:1], bounds.times])
    first, second, redundant, miller, independent, grice = (np.concatenate([[0], curve]) for curve in bounds[1:])
    step, hidden = {"shape": "hv"}, {"visible": "legendonly"}
    data = [
        *band(ms, miller, np.maximum(redundant, miller), BAD, 0.35, **step),
        line(ms, grice, "Grice", faint(MUTED, 0.35), 5, **step) | hidden,
        line(ms, independent, "Indep.", MUTED, 1, dash="dot", **step) | hidden,
        line(ms, miller, "Miller", MUTED, 2, **step),
        line(ms, first, pair.singles[0], hues[0], 1.5, **step),
        line(ms, second, pair.singles[1], hues[1], 1.5, **step),
        line(ms, redundant, pair.redundant, hues[2], 3, **step),
    ]
    verdict = sequential_verdict("violated", races.violated_at(test), "set", races.order_problem(test.inequality))
    # The slowest few are cut off, and the legend gets room on the right.
    right = 1.3 * float(np.percentile(ms, 97)) - 0.3 * ms[0]
    return figure(
        f"{title} · {pair.redundant}",
        data,
        f"Excess {max(np.max(redundant - miller), 0):.2f} · {verdict}",
        "found" if races.violated_at(test) else "plain",
        xaxis=axis("RT (ms)", range=[float(ms[0]) - _MARGIN_MS, right + _MARGIN_MS]),
        yaxis=axis("Share answered", range=[0, 1.03]),
        legend={"orientation": "v", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom", "traceorder": "reversed"},
    )


def distributions(results: Results, selection: Selection) -> Panel:
    races = races_of(results.totals)
    if not races.pairs:
        return waiting("Race model", _NO_RACE)
    selected = [pair for pair in races.pairs if pair.redundant == selection.condition]
    pair = (selected or list(races.pairs))[0]
    return distributions_of(races, pair, [color(results.totals, name) for name in pair.conditions])


def evidence(results: Results, _: Selection) -> Panel:
    title = "Evidence against a race"
    curves = [
        (pair.redundant, color(results.totals, pair.redundant), test.history)
        for pair, test in races_of(results.totals).pairs.items()
        if test.history
    ]
    return evidence_figure(title, curves, "Trials a condition") if curves else waiting(title, _NO_RACE)
