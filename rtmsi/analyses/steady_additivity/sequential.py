"""The anytime-valid verdict on a pair against its sum. Its evidence is gathered in `steady_state/pairs.py`."""

from dataclasses import replace

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.statistical_tests import STEADY_SUM_ANYTIME
from rtmsi.analyses.steady_additivity.guards import design_problem
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.verdict import Verdict
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Reason


def _why_withheld(totals: Totals, states: SteadyStates, pair: str) -> Reason | None:
    sums = states.conditions.get(pair)
    if not sums:
        return too_few_trials({pair: 0})
    evidence = states.against_sum[pair]
    reason = design_problem(totals, evidence.conditions)
    if reason:
        return reason
    for column in evidence.columns:
        reason = sums.interference.problem(states.bins[column])
        if reason:
            return reason
    return None


def sequential_verdict(totals: Totals, states: SteadyStates, pair: str) -> Verdict:
    """Return the verdict so far. Its n counts the trials of the pair and of its parts."""
    evidence = states.against_sum[pair].pooled
    verdict = Verdict.of_anytime_test(STEADY_SUM_ANYTIME, float(evidence.p), evidence.n)
    return replace(verdict, reason=_why_withheld(totals, states, pair))


def sequential_at(totals: Totals, pair: str) -> int | None:
    """Return how many trials of the pair and its parts it took to reach the verdict, if one stands."""
    states = totals.state(SteadyStates)
    if not states:
        return None
    evidence = states.against_sum[pair].pooled
    if not evidence.decided or _why_withheld(totals, states, pair):
        return None
    return int(evidence.decided_at)


def interim(totals: Totals) -> InterimVerdicts | None:
    states = totals.state(SteadyStates)
    if not states:
        return None
    announcements = []
    for pair in states.against_sum:
        trials = sequential_at(totals, pair)
        if trials:
            announcements.append(f"{pair}: the steady response is not the sum of its parts, after {trials} trials.")
    return InterimVerdicts(verdicts=announcements)
