"""AV against A + V on the complex steady-state coefficients."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi import criteria
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.sensors.result import AdditivityRow, AdditivityVerdict, Amplitudes, ChangeOfSize, result_of
from rtmsi.analyses.shared.confounds import IN_BLOCKS, asynchrony_problem, in_blocks
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.steady_state.pairs import Single, pairings
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analyses.verdict import NOT_TESTED, Effect, Finding, Verdict
from rtmsi.arrays import Complexes, Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.additive import hotelling_additivity
from rtmsi.stats.sequential import errors_for_power
from rtmsi.stats.steady_change import Change, Term, steady_change
from rtmsi.stats.whole_array import noise_covariance

_NO_PEAK = Reason(
    Cause.NO_PEAK, "the neighbouring frequencies differ about as much, as with a transient that all stimuli evoke"
)
# The shares of α: for a change of size, of phase, and of anything else on any one channel.
_FOR_SIZE, _FOR_PHASE, _FOR_ANY = 0.9, 0.05, 0.05
_ENOUGH_STRENGTH = 100  # a response of ten standard errors can show a change of a third


class Coefficients(NamedTuple):
    trials: Complexes  # trials × channels × bins
    neighbours: Complexes  # with their further axis
    mean: Complexes
    neighbour_means: Complexes


def _design_problem(totals: Totals, conditions: Collection[str]) -> Reason | None:
    return IN_BLOCKS if in_blocks(totals, conditions) else asynchrony_problem(totals, conditions)


def _coefficients(sums: ConditionSums, turn: Complexes) -> Coefficients:
    """`turn` is a change of phase for each bin."""
    return Coefficients(
        np.array([step.z for step in sums.steps]) * turn,
        np.array([step.neighbours for step in sums.steps]) * turn[:, None].astype(np.complex64),
        sums.f_ratio.mean * turn,
        sums.f_ratio.neighbour_means * turn[:, None],
    )


def _begun_pairs(totals: Totals) -> dict[str, list[Single]]:
    paradigm = totals.plan.paradigm
    states = totals.state(SteadyStates)
    if not paradigm or not states:
        return {}
    return pairings(paradigm, (name for name in totals.in_order(states.conditions) if name in paradigm.conditions))


def single_coefficients(totals: Totals) -> dict[str, list[Coefficients]]:
    """Of each pair's single conditions, turned to the phase that their stimulus has in the pair."""
    states = totals.state(SteadyStates)
    if not states:
        return {}
    hz = np.array([item.frequency for item in states.bins])
    return {
        name: [_coefficients(states.conditions[single.name], single.phase_shift(hz)) for single in singles]
        for name, singles in _begun_pairs(totals).items()
    }


def _changes(
    states: SteadyStates, name: str, both: Coefficients, singles: Sequence[tuple[Single, Coefficients]]
) -> dict[int, Change]:
    """At each bin that a stimulus drives. A single condition with no response there would only add its noise."""
    found = {}
    for b, item in enumerate(states.bins):
        if states.conditions[name].interference.problem(item) or not any(one.drives(item) for one, _ in singles):
            continue
        terms = [Term(1.0, both.trials[..., b], both.neighbours[:, :, b])]
        for one, its in singles:
            if one.drives(item) or states.conditions[one.name].pooled[item.fundamental].decided:
                terms.append(Term(-1.0, its.trials[..., b], its.neighbours[:, :, b]))
        found[b] = steady_change(terms, noise_covariance(states.virtual)[b])
    return found


def _shares(changes: dict[int, Change]) -> dict[int, float]:
    """Of α, for each bin. A weak response cannot show a change, and its strength says nothing of one."""
    strengths = {b: min(change.snr, _ENOUGH_STRENGTH) ** 2 + 1 for b, change in changes.items()}
    return {b: strength / sum(strengths.values()) for b, strength in strengths.items()}


def _size(change: Change, alpha: float, unit: str) -> ChangeOfSize:
    reach = -float(special.stdtrit(change.df, alpha / 2)) * change.error
    return ChangeOfSize(
        estimate=change.in_phase,
        estimate_ci=(change.in_phase - reach, change.in_phase + reach),
        unit=unit,
        detectable=errors_for_power(alpha) * change.error,
        share_of_sum=change.in_phase / change.amplitude if change.amplitude else math.nan,
        phase_change_deg=math.degrees(math.atan2(change.quadrature, change.amplitude + change.in_phase)),
    )


def _on_channels(
    states: SteadyStates, layout: Layout, name: str, both: Coefficients, first: Coefficients, second: Coefficients
) -> list[AdditivityRow]:
    """A difference counts only where it is a spectral peak: transients that all stimuli evoke do not add up either."""
    difference, p, *_ = hotelling_additivity(first.trials, second.trials, both.trials)
    beside = np.abs(both.neighbour_means - first.neighbour_means - second.neighbour_means) ** 2
    noise: Floats = np.nansum(beside, axis=-1) / np.maximum(np.isfinite(beside).sum(axis=-1), 1)
    summed = np.abs(first.mean + second.mean)
    rows = []
    for k, b in np.ndindex(p.shape):
        corrected = min(float(p[k, b]) * p.size / _FOR_ANY, 1.0)  # Bonferroni
        reason = states.conditions[name].interference.problem(states.bins[b])
        if corrected <= ALPHA and abs(difference[k, b]) ** 2 < criteria.STRICT_PEAK_F * noise[k, b]:
            reason = reason or _NO_PEAK
        sizes = Amplitudes(float(abs(both.mean[k, b])), float(summed[k, b]), float(abs(difference[k, b])), corrected)
        significant = corrected <= ALPHA and not reason
        rows.append(
            AdditivityRow(name, layout.names[k], states.bins[b].frequency, significant, float(p[k, b]), reason, sizes)
        )
    return rows


def _test_pair(
    totals: Totals, layout: Layout, states: SteadyStates, name: str, singles: Sequence[tuple[Single, Coefficients]]
) -> tuple[list[AdditivityRow], AdditivityVerdict]:
    """The array's p stands in the row of the channel where the response is clearest."""
    bins = states.bins
    both = _coefficients(states.conditions[name], np.ones(len(bins), complex))
    counts = {name: len(both.trials), "each single condition": min(len(its.trials) for _, its in singles)}
    problem = too_few_trials(counts) or _design_problem(totals, states.conditions)
    if problem:
        rows = [
            AdditivityRow(name, channel, item.frequency, False, None, problem)
            for channel in layout.names
            for item in bins
        ]
        return rows, AdditivityVerdict(name, False, None, problem)

    rows = _on_channels(states, layout, name, both, singles[0][1], singles[1][1])
    changes = _changes(states, name, both, singles)
    sizes = {}
    for b, share in _shares(changes).items():
        change = changes[b]
        p = min(change.p_of(change.in_phase) / _FOR_SIZE, change.p_of(change.quadrature) / _FOR_PHASE) / share
        row = rows[change.channel * len(bins) + b]
        assert row.amplitudes
        p = min(p, 1.0 if row.reason else row.amplitudes.p_all_channels)
        amplitudes = replace(row.amplitudes, p_all_channels=p)
        rows[change.channel * len(bins) + b] = replace(row, significant=p <= ALPHA, reason=None, amplitudes=amplitudes)
        sizes[b] = (p, -share, _size(change, ALPHA * _FOR_SIZE * share, layout.units[change.channel]))

    best = strongest_departure(rows)
    p_best = best.amplitudes.p_all_channels if best.amplitudes and not best.reason else None
    verdict = AdditivityVerdict(name, best.significant, p_best, best.reason, best.channel, best.frequency)
    if not sizes:
        return rows, verdict
    verdict = replace(verdict, by_frequency={bins[b].frequency: size for b, (_, _, size) in sizes.items()})
    # With no verdict, the size that is given is that of the strongest response.
    b = min(sizes, key=lambda b: sizes[b][:2] if best.significant else sizes[b][1:2])
    if best.significant and sizes[b][0] > ALPHA:
        return rows, verdict
    return rows, replace(
        verdict, best_channel=layout.names[changes[b].channel], frequency=bins[b].frequency, size=sizes[b][2]
    )


def analyze_additivity(
    totals: Totals, layout: Layout, singles: dict[str, list[Coefficients]]
) -> tuple[list[AdditivityRow], list[AdditivityVerdict]]:
    states = totals.state(SteadyStates)
    tested = [
        _test_pair(totals, layout, states, name, list(zip(parts, singles[name], strict=True)))
        for name, parts in _begun_pairs(totals).items()
        if states
    ]
    verdicts = [replace(verdict, sequential_at=sequential_at(totals, verdict.redundant)) for _, verdict in tested]
    return [row for rows, _ in tested for row in rows], verdicts


def strongest_departure(rows: Sequence[AdditivityRow]) -> AdditivityRow:
    """Among those that are not withheld, if there are any."""

    def rank(row: AdditivityRow) -> tuple[bool, float]:
        return bool(row.reason), row.amplitudes.p_all_channels if row.amplitudes else 1

    return min(rows, key=rank)


def _sequential_problem(totals: Totals, states: SteadyStates, name: str) -> Reason | None:
    evidence = states.against_sum[name]
    sums = states.conditions.get(name)
    if not sums:
        return too_few_trials({name: 0})
    interference = (sums.interference.problem(states.bins[column]) for column in evidence.columns)
    return _design_problem(totals, evidence.conditions) or next(filter(None, interference), None)


def sequential_at(totals: Totals, name: str) -> int | None:
    """How many trials of the pair and its parts it took to reach the sequential verdict."""
    states = totals.state(SteadyStates)
    if not states or not states.against_sum[name].pooled.decided or _sequential_problem(totals, states, name):
        return None
    return int(states.against_sum[name].pooled.decided_at)


def announcements(totals: Totals) -> list[str]:
    states = totals.state(SteadyStates)
    reached = {name: sequential_at(totals, name) for name in states.against_sum} if states else {}
    return [
        f"{name}: the steady response is not the sum of its parts, after {at} trials."
        for name, at in reached.items()
        if at
    ]


def additivity_key(pair: str) -> tuple[str, ...]:
    return "ssr_additive", pair


def additivity_finding(pair: str, interacting: str, verdict: Verdict, change: str = "") -> Finding:
    """Put a person's or a group's verdict into words. `change` says how the pair's response differs from the sum."""
    claim = f"the steady-state response to {pair} is not the sum of those to its parts"
    return Finding(
        key=additivity_key(pair),
        kind="interaction",
        text=f"{interacting} interact: {claim}{change}.",
        about=f"The excess of {pair} over the sum of its parts",
        verdict=verdict,
    )


def change_in_words(estimate: float, share_of_sum: float, frequency: float | None) -> str:
    return f", but {abs(share_of_sum):.0%} {'larger' if estimate > 0 else 'smaller'} at {frequency:g} Hz"


def findings(results: Results) -> Iterator[Finding]:
    """A run that may stop on evidence has no planned look, so there the sequential test answers."""
    totals = results.totals
    states = totals.state(SteadyStates)
    if not totals.plan.paradigm or not states:
        return
    rows = {row.redundant: row for row in result_of(results).verdicts or ()}
    for name, evidence in states.against_sum.items():
        row = rows.get(name, AdditivityVerdict(name, False, None, NOT_TESTED))
        verdict = Verdict(p=row.p, reason=row.reason)
        size = row.size
        change = ""
        if size:
            verdict = replace(verdict, effect=Effect(size.estimate, size.estimate_ci, size.unit, size.detectable))
            if row.significant and size.estimate_ci[0] * size.estimate_ci[1] > 0:
                change = change_in_words(size.estimate, size.share_of_sum, row.frequency)
        finding = additivity_finding(name, totals.plan.interacting([name]), verdict, change)
        if totals.plan.paradigm.stopping:
            test = "anytime-valid test against the sum"
            verdict = Verdict.of_anytime_test(test, float(evidence.pooled.p), evidence.pooled.n)
            verdict = replace(verdict, reason=_sequential_problem(totals, states, name))
            finding = replace(finding, verdict=verdict, primary=False)
        yield finding
