"""The three sequential verdicts on a response: detected (phase-locked), present (at any phase) and absent."""

import functools
import math
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.steady_state import guards
from rtmsi.analyses.steady_state.driving import driven_frequencies
from rtmsi.analyses.steady_state.presence import Presence
from rtmsi.analyses.steady_state.result import Detection
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Reason
from rtmsi.stats.sequential import trials_to_go


class _Standing(NamedTuple):
    """How far one sequential test has come."""

    decided_at: int | None = None  # in trials of the condition
    trials_needed: int | None = None


def _locking_standing(states: SteadyStates, sums: ConditionSums, fundamental: float) -> _Standing:
    evidence = sums.pooled[fundamental]
    if not evidence.decided:
        return _Standing(trials_needed=trials_to_go(sums.evidence_history(fundamental)))
    # The evidence counts each part of a long trial.
    parts_per_trial = len(states.parts.starts) if states.parts else 1
    return _Standing(decided_at=math.ceil(evidence.decided_at / parts_per_trial))


def _presence_standing(presence: Presence) -> _Standing:
    if presence.decided_at:
        return _Standing(decided_at=presence.decided_at)
    return _Standing(trials_needed=trials_to_go(presence.history))


def _trials_to_absence(sums: ConditionSums, column: int, limit: float | None) -> int | None:
    """Return roughly how many more trials bring every channel's interval under the limit.

    An interval narrows with the root of the trials. There is no answer while some channel's mean is over the limit.
    """
    is_measured = sums.steps[-1].z[:, column] != 0
    if not limit or not is_measured.any():
        return None
    margin = limit - np.abs(sums.f_ratio.mean[is_measured, column])
    radius = sums.amplitude.radius[is_measured, column]
    if margin.min() <= 0 or not np.isfinite(radius).all():
        return None
    narrowing = float((radius / margin).max())
    more_trials = math.ceil(sums.n * (narrowing**2 - 1))
    return max(more_trials, 1)


def _detection(plan: AnalysisPlan, layout: Layout, states: SteadyStates, condition: str, column: int) -> Detection:
    sums = states.conditions[condition]
    fourier_bin = states.bins[column]
    fundamental = fourier_bin.fundamental
    pickup = guards.pickup_problem(states, layout, condition, fourier_bin)

    locking_problem = pickup or guards.locking_problem(states, condition, fourier_bin)
    locked = _Standing() if locking_problem else _locking_standing(states, sums, fundamental)

    presence = states.presence[condition, fundamental]
    presence_problem = pickup or guards.presence_problem(states, plan, condition, fundamental)
    present = _Standing() if presence_problem else _presence_standing(presence)
    present_log10_evidence = None
    if presence.is_tested and not presence_problem:
        present_log10_evidence = presence.history[-1] / math.log(10)

    absence_problem = guards.absence_problem(states, layout, sums, column, present.decided_at is not None)
    if absence_problem:
        absent = _Standing()
    elif sums.absent_at[column]:
        absent = _Standing(decided_at=int(sums.absent_at[column]))
    elif locked.decided_at or present.decided_at:
        absent = _Standing()
    else:
        absent = _Standing(trials_needed=_trials_to_absence(sums, column, states.spec.smallest_amplitude))

    reason: Reason | None = None
    if not locked.decided_at:
        reason = locking_problem or absence_problem or presence_problem

    if present.decided_at and not locked.decided_at:
        best_channel = int(np.nanargmax(sums.power.value[:, column]))
    else:
        best_channel = sums.most_locked_channel(column)

    return Detection(
        condition=condition,
        frequency=fourier_bin.frequency,
        intermodulation=fourier_bin.term or None,
        driven=fundamental in driven_frequencies(plan, condition),
        n=sums.n,
        overlapping=sums.overlapping,
        detected=locked.decided_at is not None,
        detected_at=locked.decided_at,
        log10_evidence=float(sums.pooled[fundamental].log_evidence) / math.log(10),
        trials_needed=locked.trials_needed,
        present=present.decided_at is not None,
        present_at=present.decided_at,
        present_log10_evidence=present_log10_evidence,
        present_trials_needed=present.trials_needed,
        absent=absent.decided_at is not None,
        absent_at=absent.decided_at,
        absent_trials_needed=absent.trials_needed,
        reason=reason,
        best_channel=layout.names[best_channel],
        f_ratio=float(sums.f_ratio.value[best_channel, column]),
        phase_concentration=float(sums.phase.value[best_channel, column]),
    )


@functools.lru_cache(maxsize=1)  # Every table, tile and message asks for them.
def detections(totals: Totals) -> list[Detection]:
    """Return a row for each condition that has a trial, at each stimulus frequency."""
    states = totals.state(SteadyStates)
    if not states or not totals.layout:
        return []
    rows = []
    for condition in totals.in_order(states.conditions):
        for column in states.fundamental_columns:
            rows.append(_detection(totals.plan, totals.layout, states, condition, column))
    return rows
