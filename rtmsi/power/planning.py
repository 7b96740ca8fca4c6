"""The power of each question, for numbers of trials and people.

A few pilots are simulated and analysed as real ones would be. They tell how noisy each estimate is, and the rest
follows from how that noise falls with trials and people. docs/questions.md gives the formulas.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rtmsi.analyses.protocol import Advance
from rtmsi.analyses.results import to_json
from rtmsi.analyses.verdict import Effect, Finding
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA, MIN_PEOPLE, MIN_TRIALS, POWER
from rtmsi.design.paradigm.measure_rules import measure_rules
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.blocks import for_subject
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.errors import RtmsiError
from rtmsi.groups.workers import as_finished, on_this_computer
from rtmsi.power.pilots import Asked, like_a_pilot, most_trials, resized, run_pilot
from rtmsi.reasons import Cause, Reason
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.setup import SPREAD_OF_PEOPLE, Setup, make_setup
from rtmsi.views.json_result import FORMAT

_SIGNAL_PILOTS = 4, 12  # the fewest and the most, which short runs get
# Answers are quick to simulate, so each size gets whole runs: about so many trials, in from 30 to 400 runs.
_ANSWERS, _FEWEST_RUNS, _MOST_RUNS = 80_000, 30, 400
_SECONDS_OF_A_PILOT = 600
_RATE = 200.0
# A test over all channels and latencies has a limit like this, in standard errors.
_LIMIT_ON_AN_ARRAY = 4.0
_FLIPS_COST = 2.0  # people


@dataclass(frozen=True)
class PowerRow:
    question: str
    trials: int  # of the most frequent condition
    people: int
    power: float | None
    minutes: float  # of one run, without breaks
    effect: float | None  # that was assumed
    unit: str | None
    reason: Reason | None  # why there is no power
    reason_code: str | None


@dataclass(frozen=True)
class PowerAnalysis:
    rows: list[PowerRow]
    assumptions: list[str]


class _Pilots(NamedTuple):
    """One question, as each pilot answered it."""

    findings: list[Finding]
    trials: int

    @property
    def effects(self) -> list[Effect]:
        return [finding.verdict.effect for finding in self.findings if finding.verdict.effect]


def _clarity(pilots: _Pilots) -> float:
    return abs(sum(effect.estimate / effect.detectable for effect in pilots.effects if effect.detectable))


def _ways(answers: Sequence[Asked], trials: int) -> list[_Pilots]:
    """At each frequency that could well answer this question, the clearest first. Most questions have one way."""
    each = [
        _Pilots([answer.finding for answer in answers if answer.frequency == frequency], trials)
        for frequency in dict.fromkeys(answer.frequency for answer in answers)
    ]
    each.sort(key=_clarity, reverse=True)
    return [each[0], *(way for way in each[1:] if _clarity(way) > _clarity(each[0]) / 2)]


def _needs_signal(paradigm: Paradigm) -> bool:
    if paradigm.questions and not paradigm.analysis.primary:
        return any(measure_rules(spec.measure).needs_signal for spec in paradigm.questions.values())
    return bool(paradigm.analysis.steady_state or paradigm.analysis.additive or paradigm.analysis.contrasts)


def _effect(paradigm: Paradigm, setup: Setup, pilots: _Pilots) -> float | None:
    finding = pilots.findings[0]
    if finding.name in paradigm.questions:
        return paradigm.questions[finding.name].expect
    if finding.evidence == "whole array":  # there, a small effect's estimate is mostly noise
        return setup.effects.interaction_uv if finding.kind == "interaction" else None
    return float(np.mean([effect.estimate for effect in pilots.effects]))


def _detectable(effect: Effect) -> float:
    """Over an array, the simulated effect is of a kind that is easier to find than the hardest."""
    return (effect.detectable or 0.0) * (effect.chosen.share_if_focal if effect.chosen else 1.0)


def _power(pilots: _Pilots, effect: float, trials: int, people: int, alpha: float, ways: int) -> float:
    """Of one of a question's `ways`, which share α."""
    first = pilots.findings[0]
    if people == 1 and first.evidence == "answers":
        verdicts = [finding.verdict for finding in pilots.findings]
        return float(np.mean([one.p is not None and one.p <= alpha and not one.reason for one in verdicts]))
    is_on_array = first.evidence == "whole array"
    is_one_sided = first.kind == "violation"
    # A race's two tests share α, and so make a two-sided test's limit.
    limit = _LIMIT_ON_AN_ARRAY if is_on_array else float(special.ndtri(1 - ALPHA / 2 / ways))
    margin = float(special.ndtri(POWER))
    errors = np.array([_detectable(one) for one in pilots.effects if one.detectable]) / (limit + margin)
    errors *= math.sqrt(pilots.trials / trials)
    effect = effect if is_one_sided else abs(effect)
    if is_on_array:
        usual = float(special.ndtri(1 - ALPHA / 2))
        limit = math.sqrt(limit**2 + float(special.ndtri(1 - alpha / 2)) ** 2 - usual**2)
        if people == 1:
            return float(np.mean(special.ndtr(effect / errors - limit)))
        is_reachable = 2 * math.pow(0.5, people) <= alpha
        return is_reachable * float(
            special.ndtr(effect * math.sqrt(people - _FLIPS_COST) / float(np.mean(errors)) - limit)
        )
    if people == 1:
        return _power_of_t(effect / errors, max(2 * (trials - 1), 1), alpha / ways)

    within = float(np.mean(errors**2))
    estimates = [one.estimate for one in pilots.effects if math.isfinite(one.estimate)]
    if len(estimates) >= _FEWEST_RUNS and not is_one_sided:  # a group's test sees their scatter, and not their errors
        within = float(np.var(estimates, ddof=1))
    spread = math.sqrt(within + (SPREAD_OF_PEOPLE * effect) ** 2)
    return _power_of_t(effect * math.sqrt(people) / spread, people - 1, alpha / ways)


def _power_of_t(in_errors: Floats | float, degrees: int, alpha: float) -> float:
    critical = special.stdtrit(degrees, 1 - alpha / 2)
    power = 1 - special.nctdtr(degrees, in_errors, critical)
    return float(np.mean(np.where(np.isnan(power), in_errors > critical, power)))  # far in a tail, SciPy gives NaN


def _rows(
    paradigm: Paradigm, setup: Setup, found: dict[str, list[_Pilots]], sized: Paradigm, people: int
) -> Iterator[PowerRow]:
    trials = most_trials(sized)
    minutes = sum(trial.soa for trial in make_schedule(for_subject(sized, "1"), 1)) / 60
    effects = {}
    reasons: dict[str, Reason] = {}
    for name, (pilots, *others) in found.items():
        reason = next((one.verdict.reason for one in pilots.findings if one.verdict.reason), None)
        is_blocked = reason is not None and reason.cause is Cause.NOT_INTERLEAVED
        effect = _effect(paradigm, setup, pilots) if any(one.detectable for one in pilots.effects) else None
        if 1 < people < MIN_PEOPLE:
            reasons[name] = Reason(Cause.GROUP_TOO_SMALL, f"a group takes {MIN_PEOPLE} people")
        elif (is_blocked and people == 1) or not any(one.detectable for one in pilots.effects):
            reasons[name] = reason or Reason(Cause.NO_ESTIMATE, "this question gives no size")
        elif effect is None:
            reasons[name] = Reason(Cause.NO_EXPECT, "say in the question what effect you expect")
        else:
            effects[name] = [effect, *(_effect(paradigm, setup, way) or 0.0 for way in others)]

    def power_of(name: str, alpha: float) -> float:
        ways = list(zip(found[name], effects[name], strict=True))
        return 1 - math.prod(1 - _power(*way, trials, people, alpha, len(ways)) for way in ways)

    # Holm's correction eases as other questions are answered.
    powers = dict.fromkeys(found, 0.0)
    for _ in range(3):
        left = {name: 1 + sum(1 - power for other, power in powers.items() if other != name) for name in found}
        powers |= {name: power_of(name, ALPHA / left[name]) for name in effects}
    for name, (pilots, *_) in found.items():
        unit = pilots.effects[0].unit if pilots.effects else None
        yield PowerRow(
            name,
            trials,
            people,
            round(powers[name], 3) if name in effects else None,
            minutes,
            effects[name][0] if name in effects else None,
            unit,
            reasons.get(name),
            reasons[name].cause.code if name in reasons else None,
        )


def make_planning(
    paradigm: Paradigm,
    setup: Setup,
    trials: Sequence[int],
    people: Sequence[int],
    like: Path | None,
    jobs: int | None = None,
    advance: Advance = lambda *_: None,
) -> PowerAnalysis:
    """With no `trials`, it takes half, all and twice those of the paradigm."""
    assumptions = [f"The participant is simulated, with {setup.channels} electrodes and the RTs of 40 real people."]
    paradigm = paradigm.model_copy(update={"stopping": None})
    if like:
        setup, sentence = like_a_pilot(like, paradigm, setup)
        assumptions = [sentence]
    if any(count > 1 for count in people):
        assumptions.append(
            f"Each effect is taken to vary over people with an SD of {SPREAD_OF_PEOPLE:.0%} of its mean."
        )
    steady = paradigm.steady_state
    setup = replace(setup, sfreq=max(_RATE, 2.5 * max(steady.frequencies) * steady.harmonics) if steady else _RATE)

    own = most_trials(paradigm)
    designs = [resized(paradigm, count, bool(trials)) for count in trials or sorted({max(own // 2, 1), own, 2 * own})]
    middle = designs[len(designs) // 2]
    rarest = min(condition.trials for condition in middle.conditions.values()) / most_trials(middle)
    seconds = sum(trial.soa for trial in make_schedule(for_subject(middle, "1"), 1))
    orders = []
    if paradigm.has_task:
        answering = replace(setup, effects=with_expected(at_true_thresholds(paradigm), setup.effects))
        runs = [min(max(_ANSWERS // design.trials, _FEWEST_RUNS), _MOST_RUNS) for design in designs]
        for design, count in zip(designs, runs, strict=True):
            orders += [(design, replace(answering, seed=seed), False) for seed in range(1, count + 1)]
        assumptions.append(f"One person's power on answers is the share of {min(runs)} or more simulated runs.")
    if _needs_signal(paradigm):
        count = max(
            min(round(_SECONDS_OF_A_PILOT / seconds * most_trials(middle)), most_trials(middle)),
            math.ceil(2 * MIN_TRIALS / rarest),
        )
        fewest, most = _SIGNAL_PILOTS
        pilots = min(max(round(fewest * _SECONDS_OF_A_PILOT / seconds), fewest), most)
        orders += [(resized(middle, count, False), replace(setup, seed=seed), True) for seed in range(1, pilots + 1)]

    with on_this_computer(len(orders), jobs) as workers:
        futures = [workers.pool.submit(run_pilot, *order) for order in orders]
        for done, _ in enumerate(as_finished(futures, workers), 1):
            advance("Pilots", done, len(futures))
    found = []
    for sized in designs:
        answers: dict[tuple[str, int], list[Asked]] = defaultdict(list)
        for (design, _, has_signal), future in zip(orders, futures, strict=True):
            if has_signal or design is sized:  # the pilots with a signal serve every size
                for answer in future.result():
                    if (answer.finding.evidence == "answers") != has_signal:
                        answers[answer.finding.name, most_trials(design)].append(answer)
        found.append({name: _ways(own, count) for (name, count), own in answers.items()})
    if not found[0]:
        raise RtmsiError(
            f"{paradigm.name} asks no primary question, so there is nothing to plan. Add one under [questions]."
        )
    sizes = list(zip(found, designs, strict=True))
    rows = [row for count in people for ways, sized in sizes for row in _rows(paradigm, setup, ways, sized, count)]
    order = list(dict.fromkeys(row.question for row in rows))
    return PowerAnalysis(sorted(rows, key=lambda row: order.index(row.question)), assumptions)


def planned_setup(effect: str) -> Setup:
    setup = make_setup(effect, (), channels=32)
    if not setup.effects.meets_expectations:
        raise RtmsiError(f"--effect {effect} has no effect to find, so there is no power. Choose realistic or typical.")
    return setup


def plan_result(found: PowerAnalysis) -> dict[str, Any]:
    return dict(to_json({"format": FORMAT, "plan": found.rows, "assumptions": found.assumptions}))
