"""The question that is asked of each condition at each stimulus frequency: is there a response?"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.protocol import Results
from rtmsi.analyses.statistical_tests import PHASE_LOCKING, POWER_AGAINST_CONTROLS, T2_CIRC
from rtmsi.analyses.steady_state import guards
from rtmsi.analyses.steady_state.driving import driven_frequencies, is_control
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.criteria import ALPHA
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Reason
from rtmsi.stats.fourier import Bin

_TWO_TESTS = (
    "Where a condition had controls, its phase locking and its power were both tested, and the smaller p doubled."
)
_SIZE = (
    "The amplitude is that on the channel with the most evidence, with a confidence sequence. Its d is the amplitude "
    "over one trial's noise."
)
_SURELY_LOCKED_P = 0.001  # With this p, a response is called phase-locked even if the test of power has a smaller one.
# A verdict needs an n × SNR of the log of the evidence plus the first. For 80% power, its root needs the second more.
_COST_OF_LOOKING = 2.5
_FOR_POWER = 0.6


class _Support(NamedTuple):
    """The p of each of the two tests for a response. It is 1 for a test that is withheld or has no trials."""

    trials: int = 0
    p_locked: float = 1.0
    p_present: float = 1.0
    reason: Reason | None = None  # why the test of phase locking is withheld


def _has_controls(totals: Totals, states: SteadyStates, condition: str, frequency: float) -> bool:
    others = [name for name in totals.tallies if name != condition and states.spec.covers(name)]
    return any(is_control(totals.plan, name, frequency) for name in others)


def _support(totals: Totals, states: SteadyStates, condition: str, fourier_bin: Bin, has_controls: bool) -> _Support:
    sums = states.conditions.get(condition)
    if not sums or not totals.layout:
        return _Support()
    pickup = guards.pickup_problem(states, totals.layout, condition, fourier_bin)
    if pickup:
        return _Support(sums.n, reason=pickup)

    fundamental = fourier_bin.fundamental
    reason = guards.locking_problem(states, condition, fourier_bin)
    p_locked = 1.0 if reason else float(sums.pooled[fundamental].p)
    p_present = 1.0
    if has_controls and not guards.presence_problem(states, totals.plan, condition, fundamental):
        p_present = float(states.presence[condition, fundamental].evidence.p)
    return _Support(trials=sums.n, p_locked=p_locked, p_present=p_present, reason=reason)


def _verdict(support: _Support, has_controls: bool) -> Verdict:
    """Return the verdict of the test with the smaller p. With controls there are two tests, and each gets half of α."""
    if support.p_present < support.p_locked:
        verdict = Verdict.of_anytime_test(POWER_AGAINST_CONTROLS, support.p_present, support.trials)
    else:
        verdict = Verdict.of_anytime_test(PHASE_LOCKING, support.p_locked, support.trials)
    if has_controls:
        verdict = replace(verdict.times(2), notes=(_TWO_TESTS,))
    if support.p_present <= ALPHA:  # The test of power stands, whatever casts doubt on the phase locking.
        return verdict
    return replace(verdict, reason=support.reason)


def _detectable_amplitude(sums: ConditionSums, layout: Layout, channel: int, column: int) -> float:
    """Return the amplitude that would probably be detected, were it on one channel of this kind with usual noise."""
    # The mean noise power counts the trials from which a channel is excluded, as 0. Its amplitude leaves them out.
    measured_trials = sums.f_ratio.counts[:, column]
    is_comparable = layout.of_same_kind(channel) & (measured_trials > 0)
    noise_power = sums.power.noise[is_comparable, column] * sums.n / measured_trials[is_comparable]
    standard_error = math.sqrt(np.nanmedian(noise_power / measured_trials[is_comparable]))
    log_evidence_needed = math.log(len(layout.picks) / ALPHA)
    errors_needed = math.sqrt(log_evidence_needed + _COST_OF_LOOKING) + _FOR_POWER
    return errors_needed * standard_error


def _amplitude_effect(sums: ConditionSums, layout: Layout, column: int) -> Effect | None:
    """Return the amplitude on the channel with the most evidence, once it has an interval.

    It is standardized by the RMS amplitude of the neighbouring frequencies in a single trial.
    """
    channel = sums.most_locked_channel(column)
    low = float(sums.amplitude.low[channel, column])
    high = float(sums.amplitude.high[channel, column])
    if not math.isfinite(high):
        return None
    amplitude = float(np.abs(sums.f_ratio.mean[channel, column]))
    # The mean noise power counts the trials from which the channel is excluded, as 0. The amplitude leaves them out.
    measured_share = sums.f_ratio.counts[channel, column] / sums.n
    noise_amplitude = math.sqrt(sums.power.noise[channel, column] / measured_share)
    return Effect(
        estimate=amplitude,
        interval=(low, high),
        unit=layout.units[channel],
        detectable=_detectable_amplitude(sums, layout, channel, column),
        standardized=amplitude / noise_amplitude if noise_amplitude > 0 else None,
        why_test_differs="it is of one channel and holds at every trial at once, while the test pools all channels",
    )


def _claim(condition: str, frequency: str, support: _Support) -> str:
    subject = f"Condition {condition}" if condition[:1].isdigit() else condition
    if support.p_present < support.p_locked and support.p_locked > _SURELY_LOCKED_P:
        return f"{subject} has a larger peak at {frequency} than its controls; no locking is shown."
    return f"{subject} has a phase-locked response at {frequency}."


def _finding(totals: Totals, states: SteadyStates, condition: str, column: int) -> Finding:
    fourier_bin = states.bins[column]
    has_controls = _has_controls(totals, states, condition, fourier_bin.fundamental)
    support = _support(totals, states, condition, fourier_bin, has_controls)
    verdict = _verdict(support, has_controls)
    sums = states.conditions.get(condition)
    frequency = frequency_in_words(fourier_bin.frequency, fourier_bin.term)
    text = _claim(condition, frequency, support)
    about = f"The amplitude of {condition} at {frequency}"
    if sums and totals.layout:
        channel = sums.most_locked_channel(column)
        standard = Verdict(
            test=T2_CIRC,
            statistic=float(sums.t2circ.value[channel, column]),
            p=float(sums.t2circ.p[channel, column]),
        )
        effect = _amplitude_effect(sums, totals.layout, column)
        verdict = replace(verdict, effect=effect, standard=standard if effect else None, notes=(*verdict.notes, _SIZE))
        about += f" on {totals.layout.names[channel]}"
    return Finding(
        key=("steady_state", condition, f"{fourier_bin.frequency:g}"),
        kind="interaction" if fourier_bin.term else "response",
        text=text,
        about=about,
        size_name="Amplitude",
        scope=f"the response to {condition} at {frequency}",
        verdict=verdict,
        primary=fourier_bin.fundamental in driven_frequencies(totals.plan, condition),
    )


def findings(results: Results) -> Iterator[Finding]:
    totals = results.totals
    states = totals.state(SteadyStates)
    if not states:
        return
    for condition in totals.tallies:
        if states.spec.covers(condition):
            for column in states.fundamental_columns:
                yield _finding(totals, states, condition, column)
