"""Figures of the race model."""

import numpy as np

from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.race.fixed_sample import tested_races
from rtmsi.analyses.race.running import Races, races_of
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.combinations import Inequality, Pair
from rtmsi.figures.colors import BAD, MUTED, color, faint
from rtmsi.figures.plots import PROBABILITY, RT, Panel, axis, band, evidence_figure, figure, line, waiting
from rtmsi.figures.tables import capitalized
from rtmsi.figures.verdict_words import evidence_so_far, sequential_verdict
from rtmsi.stats import race_bounds
from rtmsi.stats.race import excess
from rtmsi.stats.sequential import trials_to_go

_NO_RACE = "Waiting for a trial of a redundant pair and of each of its parts."
_MARGIN_MS = 10  # on either side of the RT axis
_LAST_PERCENTILE = 97  # The axis ends there, so that a few slow RTs do not stretch it.


def _headline(races: Races, pair: Pair) -> tuple[str, str]:
    """Return a pair's headline and its tone.

    A violation by the anytime-valid test comes first. Without one, the fixed-sample test speaks once it has run.
    """
    test = races.pairs[pair]
    violated_at = races.violated_at(test)
    if violated_at:
        return capitalized(sequential_verdict("violated", violated_at, None)), "found"
    fixed_sample = races.fixed_sample.get(pair)
    if fixed_sample and fixed_sample.p is not None:
        return fixed_sample_headline("violated", fixed_sample.p, None)
    reason = races.problem(test.inequality)
    if reason:
        return capitalized(sequential_verdict("violated", None, reason)), "plain"
    progress = evidence_so_far(test.log10_evidence, trials_to_go(test.history), each=True)
    return capitalized(progress), "plain"


def _from_zero(curve: Floats) -> Floats:
    return np.concatenate([[0], curve])


def distributions_of(races: Races, pair: Pair, title: str = "Race model", with_other_bounds: bool = True) -> Panel:
    """Draw a pair's three RT distributions and Miller's bound, and shade any violation."""
    bounds = race_bounds(*races.samples(pair))
    if not len(bounds.times):
        return waiting(title, "Waiting for the first response.")
    # The fastest RT comes twice, so that each curve rises from 0 there.
    ms = 1000 * np.concatenate([bounds.times[:1], bounds.times])
    redundant = _from_zero(bounds.redundant)
    miller = _from_zero(bounds.miller)
    as_steps = {"shape": "hv"}
    traces = [
        *band(ms, miller, np.maximum(redundant, miller), "", BAD, 0.35, **as_steps),
        line(ms, miller, "Miller's bound", MUTED, 2, **as_steps),
        line(ms, _from_zero(bounds.first), pair.singles[0], color(pair.singles[0]), 1.5, **as_steps),
        line(ms, _from_zero(bounds.second), pair.singles[1], color(pair.singles[1]), 1.5, **as_steps),
        line(ms, redundant, pair.redundant, color(pair.redundant), 3, **as_steps),
    ]
    if with_other_bounds:
        grice = line(ms, _from_zero(bounds.grice), "Grice's bound", faint(MUTED, 0.35), 5, **as_steps)
        independent = line(ms, _from_zero(bounds.independent), "Independent race", MUTED, 1, dash="dot", **as_steps)
        hidden = {"visible": "legendonly"}  # A click on the legend shows them.
        traces += [grice | hidden, independent | hidden]

    max_violation = max(np.max(redundant - miller), 0)
    headline, tone = _headline(races, pair)
    left = float(ms[0]) - _MARGIN_MS
    right = float(np.percentile(ms, _LAST_PERCENTILE)) + _MARGIN_MS
    return figure(
        f"{title} · {pair.redundant}, maximum violation {max_violation:.3f}",
        traces,
        headline,
        tone,
        xaxis=axis(RT, range=[left, right]),
        yaxis=axis(PROBABILITY, range=[0, 1.03]),
    )


def further_distributions(races: Races, inequality: Inequality) -> Panel:
    """Draw the two sides of any inequality, each as the sum of its conditions' distributions, and shade a violation."""
    title = f"Race model · {inequality}"
    faster, slower = races.sides(inequality)
    all_rts = np.concatenate([*faster, *slower])
    times = np.unique(all_rts[np.isfinite(all_rts)])
    if not len(times):
        return waiting(title, "Waiting for the first response.")
    ms = 1000 * np.concatenate([times[:1], times])
    faster_sum = _from_zero(excess(faster, [], times))
    bound = _from_zero(excess(slower, [], times))
    faster_name = " + ".join(inequality.faster)
    as_steps = {"shape": "hv"}
    traces = [
        *band(ms, bound, np.maximum(faster_sum, bound), "", BAD, 0.35, **as_steps),
        line(ms, bound, f"The bound, {' + '.join(inequality.slower)}", MUTED, 2, **as_steps),
        line(ms, faster_sum, faster_name, color(faster_name), 3, **as_steps),
    ]
    shown_times = [float(ms[0]) - _MARGIN_MS, float(np.percentile(ms, _LAST_PERCENTILE)) + _MARGIN_MS]
    return figure(title, traces, xaxis=axis(RT, range=shown_times), yaxis=axis(PROBABILITY, range=[0, 1.03]))


def _selected_pair(races: Races, selection: Selection) -> Pair:
    """Return the pair that is selected, or else the first."""
    for pair in races.pairs:
        if pair.redundant == selection.condition:
            return pair
    return next(iter(races.pairs))


def distributions(results: Results, selection: Selection, with_other_bounds: bool = True) -> Panel:
    """Draw the selected pair's distributions."""
    races = tested_races(results)
    if not races.pairs:
        return waiting("Race model", _NO_RACE)
    pair = _selected_pair(races, selection)
    return distributions_of(races, pair, with_other_bounds=with_other_bounds)


def evidence(results: Results, _: Selection) -> Panel:
    """Draw each pair's e-value against the number of trials."""
    title = "Evidence against a race"
    curves = []
    for pair, test in races_of(results.totals).pairs.items():
        if test.history:
            curves.append((pair.redundant, color(pair.redundant), test.history))
    if not curves:
        return waiting(title, _NO_RACE)
    return evidence_figure(title, curves, "Trials of each condition")
