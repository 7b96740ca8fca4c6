"""Figures of the race model."""

import math
from collections.abc import Sequence

import numpy as np

from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.race.one_look import tested_races
from rtmsi.analyses.race.running import Races, SequentialTest, races_of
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
from rtmsi.figures.tables import capitalized, evidence_so_far, one_look_verdict, sequential_verdict
from rtmsi.stats import race_bounds
from rtmsi.stats.sequential import trials_to_go

_NO_RACE = "Not yet: this needs a trial of a redundant pair and of each of its parts."
_MARGIN_MS = 10


def _progress(test: SequentialTest) -> str:
    return evidence_so_far(float(test.evidence.log_evidence) / math.log(10), trials_to_go(test.history), "sets")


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
    at, reason = races.violated_at(test), races.order_problem(test.inequality)
    verdict = sequential_verdict("violated", at, "set", reason) if at or reason else _progress(test)
    # The slowest few are cut off, and the legend gets room on the right.
    right = 1.3 * float(np.percentile(ms, 97)) - 0.3 * ms[0]
    return figure(
        f"{title} · {pair.redundant}",
        data,
        f"Excess {max(np.max(redundant - miller), 0):.2f} · {verdict}",
        "found" if at else "plain",
        xaxis=axis("RT (ms)", range=[float(ms[0]) - _MARGIN_MS, right + _MARGIN_MS]),
        yaxis=axis("Share answered", range=[0, 1.03]),
        legend={"orientation": "v", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom", "traceorder": "reversed"},
    )


def _selected(races: Races, selection: Selection) -> Pair:
    return next((pair for pair in races.pairs if pair.redundant == selection.condition), next(iter(races.pairs)))


def distributions(results: Results, selection: Selection) -> Panel:
    races = races_of(results.totals)
    if not races.pairs:
        return waiting("Race model", _NO_RACE)
    pair = _selected(races, selection)
    return distributions_of(races, pair, [color(results.totals, name) for name in pair.conditions])


def evidence(results: Results, selection: Selection) -> Panel:
    title, races = "Evidence against a race", tested_races(results)
    curves = [
        (pair.redundant, color(results.totals, pair.redundant), test.history)
        for pair, test in races.pairs.items()
        if test.history
    ]
    if not curves:
        return waiting(title, _NO_RACE)
    pair = _selected(races, selection)
    test, look = races.pairs[pair], races.one_looks.get(pair)
    if look and look.p is not None:
        headline = f"One look at {pair.redundant}: {one_look_verdict('violated', look.p, None)}"
    else:
        headline = "" if test.evidence.violated else capitalized(_progress(test))
    return evidence_figure(title, curves, "Trials a condition", headline)
