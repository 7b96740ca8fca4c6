"""One person's verdict on each race inequality, and its question in words."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtmsi.analyses.protocol import Results
from rtmsi.analyses.race.fixed_sample import tested_races
from rtmsi.analyses.race.running import Races, SequentialTest, may_stop_on_violation, miller
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.combinations import Inequality, Pair
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.reaction_times import lead_over_bound

_SEQUENTIAL_TEST = "anytime-valid test of the race inequality"
_NOT_BEGUN = Reason(Cause.TOO_FEW_TRIALS, "it needs a trial of each condition")
_ERRORS_TO_FIND = 2.3  # a lead of so many standard errors is found four times in five, in real RTs
_Z_OF_INTERVAL = 1.96


def race_finding(inequality: Inequality, verdict: Verdict) -> Finding:
    """Put a verdict on an inequality into words. Miller's bound is primary, for two senses and for three."""
    redundant = inequality.faster[0]
    if inequality.name in ("Miller", "trimodal 2"):
        return Finding(
            key=("race", redundant),
            kind="violation",
            text=f"{redundant} is answered faster than any race of {' and '.join(inequality.slower)} allows.",
            about=f"The lead of {redundant} over the fastest race",
            verdict=verdict,
            evidence="answers",
        )
    key = ("inequalities", inequality.name, str(inequality))
    text = f"The race inequality {inequality} is violated."
    return Finding(
        key=key, kind="violation", text=text, about=":".join(key), verdict=verdict, primary=False, evidence="answers"
    )


def sequential_verdict_of(test: SequentialTest) -> Verdict:
    conditions = len(test.inequality.faster) + len(test.inequality.slower)
    return Verdict.of_anytime_test(_SEQUENTIAL_TEST, float(test.evidence.p), conditions * test.evidence.n)


def _lead(races: Races, pair: Pair) -> Effect | None:
    """Return the pair's lead over the bound, once the run has ended. The bootstrap is too slow for every trial."""
    samples = races.samples(pair)
    if pair not in races.fixed_sample or min(len(rts) for rts in samples) < MIN_TRIALS:
        return None
    lead, error = lead_over_bound(*samples)
    if math.isnan(lead):
        return None
    reach = _Z_OF_INTERVAL * error
    together = samples[-1]
    sd = float(np.std(together[np.isfinite(together)], ddof=1))
    return Effect(lead, (lead - reach, lead + reach), "s", _ERRORS_TO_FIND * error, lead / sd if sd else None)


def _verdict_on_pair(plan: AnalysisPlan, races: Races, pair: Pair) -> Verdict:
    """A table gets the fixed-sample test. A run may be watched, so there the two tests each get half of α."""
    test = races.pairs[pair]
    sequential = sequential_verdict_of(test)
    reason = races.problem(test.inequality)
    if may_stop_on_violation(plan):
        return replace(sequential, reason=reason)

    fixed_sample = races.fixed_sample.get(pair, Verdict())
    if not plan.expects_responses:
        verdict = fixed_sample
    elif reason:
        verdict = Verdict(reason=reason)
    elif fixed_sample.p and fixed_sample.p < test.evidence.p:
        verdict = fixed_sample.times(2)
    else:
        verdict = sequential.times(2)
    return replace(verdict, sequential=True, anytime_fallback=sequential.times(2))


def _verdict(plan: AnalysisPlan, races: Races, inequality: Inequality) -> Verdict:
    for pair, test in races.pairs.items():
        if test.inequality == inequality:
            return replace(_verdict_on_pair(plan, races, pair), effect=_lead(races, pair))
    for test in races.further:
        if test.inequality == inequality:
            return replace(sequential_verdict_of(test), reason=races.problem(inequality))
    return Verdict(reason=_NOT_BEGUN, sequential=True)


def finding_for_person(results: Results, inequality: Inequality) -> Finding:
    return race_finding(inequality, _verdict(results.totals.plan, tested_races(results), inequality))


def findings(results: Results) -> Iterator[Finding]:
    """Ask about each inequality that the paradigm allows, or that the trials so far do."""
    plan = results.totals.plan
    races = tested_races(results)
    inequalities = []
    if plan.paradigm and plan.expects_responses:
        inequalities += [miller(pair) for pair in plan.answered.pairs]
        inequalities += plan.answered.inequalities
    inequalities += [test.inequality for test in (*races.pairs.values(), *races.further)]
    for inequality in dict.fromkeys(inequalities):
        yield race_finding(inequality, _verdict(plan, races, inequality))
