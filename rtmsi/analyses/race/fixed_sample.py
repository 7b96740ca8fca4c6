"""The one-look test of each pair, for a finished table or run."""

from dataclasses import dataclass, replace

from rtmsi.analyses.race.running import IN_BLOCKS, SORTED, Races, may_stop_on_violation, races_of
from rtmsi.analyses.results import Results
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.verdict import Verdict
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.order import is_interleaved
from rtmsi.stats.race import race_z_test

_TEST = "parametric bootstrap test of the race inequality"
_STOPS = Reason(Cause.STOPPING_RULE, "a run that may stop on a violation has no planned look")


@dataclass(frozen=True)
class FixedSampleRaces:
    by_pair: dict[Pair, Verdict]


def _test(totals: Totals, races: Races, pair: Pair) -> Verdict:
    answers = races.answers
    if may_stop_on_violation(totals.plan):
        return Verdict(reason=_STOPS)
    # A table that is known to be sorted says nothing of the order, and this test needs only that it was mixed.
    order = [answer.condition for answer in answers.in_order if answer.condition in pair.conditions]
    if races.order_problem(races.pairs[pair].inequality) != SORTED and not is_interleaved(order):
        return Verdict(reason=IN_BLOCKS)
    if unfair := races.unfairness(races.pairs[pair].inequality):
        return Verdict(reason=unfair)
    reason = too_few_trials({name: len(answers.rts[name]) for name in pair.conditions})
    if reason:
        return Verdict(reason=reason)
    samples = races.samples(pair)
    z, p = race_z_test(*samples)
    return Verdict(test=_TEST, statistic=z, n=sum(len(rts) for rts in samples), p=p)


def analyze_pairs(totals: Totals) -> FixedSampleRaces:
    races = races_of(totals)
    return FixedSampleRaces({pair: _test(totals, races, pair) for pair in races.pairs})


def tested_races(results: Results) -> Races:
    found = results.tested(FixedSampleRaces)
    return replace(races_of(results.totals), fixed_sample=found.by_pair if found else {})
