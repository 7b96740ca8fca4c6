"""Figures of the race model."""

import math
from collections.abc import Sequence

import numpy as np

from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.race.fixed_sample import tested_races
from rtmsi.analyses.race.running import Races, SequentialTest, races_of
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.figures.plots import (
    BAD,
    MUTED,
    PALETTE,
    PROBABILITY,
    RT,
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
from rtmsi.figures.tables import capitalized
from rtmsi.figures.verdict_words import evidence_so_far, sequential_verdict
from rtmsi.stats import race_bounds
from rtmsi.stats.sequential import trials_to_go

_NO_RACE = "Waiting for a trial of a redundant pair and of each of its parts."
_MARGIN_MS = 10


def _progress(test: SequentialTest) -> str:
    return evidence_so_far(float(test.evidence.log_evidence) / math.log(10), trials_to_go(test.history), each=True)


def _headline(races: Races, pair: Pair) -> tuple[str, str]:
    """The sequential verdict. Where that has none, the one-look test has the last word once it is made."""
    test = races.pairs[pair]
    look = races.fixed_sample.get(pair)
    at = races.violated_at(test)
    reason = races.order_problem(test.inequality)
    if not at and look and look.p is not None:
        return fixed_sample_headline("violated", look.p, None)
    text = sequential_verdict("violated", at, reason) if at or reason else _progress(test)
    return capitalized(text), "found" if at else "plain"


def distributions_of(
    races: Races, pair: Pair, hues: Sequence[str] = PALETTE, title: str = "Race model", with_other_bounds: bool = True
) -> Panel:
    bounds = race_bounds(*races.samples(pair))
    if not len(bounds.times):
        return waiting(title, "Waiting for the first response.")
    # Each curve starts from 0 at the fastest RT.
    ms = 1000 * np.concatenate([bounds.times[:1], bounds.times])
    first, second, redundant, miller, independent, grice = (np.concatenate([[0], curve]) for curve in bounds[1:])
    step = {"shape": "hv"}
    hidden = {"visible": "legendonly"}
    data = [
        *band(ms, miller, np.maximum(redundant, miller), "", BAD, 0.35, **step),
        line(ms, miller, "Miller's bound", MUTED, 2, **step),
        line(ms, first, pair.singles[0], hues[0], 1.5, **step),
        line(ms, second, pair.singles[1], hues[1], 1.5, **step),
        line(ms, redundant, pair.redundant, hues[2], 3, **step),
    ]
    if with_other_bounds:  # a click on the legend shows them
        data.append(line(ms, grice, "Grice's bound", faint(MUTED, 0.35), 5, **step) | hidden)
        data.append(line(ms, independent, "Independent race", MUTED, 1, dash="dot", **step) | hidden)
    right = float(np.percentile(ms, 97))  # the slowest few are cut off
    return figure(
        f"{title} · {pair.redundant}, maximum violation {max(np.max(redundant - miller), 0):.3f}",
        data,
        *_headline(races, pair),
        xaxis=axis(RT, range=[float(ms[0]) - _MARGIN_MS, right + _MARGIN_MS]),
        yaxis=axis(PROBABILITY, range=[0, 1.03]),
    )


def _selected(races: Races, selection: Selection) -> Pair:
    return next((pair for pair in races.pairs if pair.redundant == selection.condition), next(iter(races.pairs)))


def distributions(results: Results, selection: Selection, with_other_bounds: bool = True) -> Panel:
    races = tested_races(results)
    if not races.pairs:
        return waiting("Race model", _NO_RACE)
    pair = _selected(races, selection)
    return distributions_of(
        races, pair, [color(results.totals, name) for name in pair.conditions], with_other_bounds=with_other_bounds
    )


def evidence(results: Results, _: Selection) -> Panel:
    title = "Evidence against a race"
    races = races_of(results.totals)
    curves = [
        (pair.redundant, color(results.totals, pair.redundant), test.history)
        for pair, test in races.pairs.items()
        if test.history
    ]
    if not curves:
        return waiting(title, _NO_RACE)
    return evidence_figure(title, curves, "Trials of each condition")
