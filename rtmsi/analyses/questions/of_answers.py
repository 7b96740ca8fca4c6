"""The measures that are read from a person's answers."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.choices.curves import CurveRow
from rtmsi.analyses.questions.reading import PersonsEffect, combined, evenly, with_both_estimators
from rtmsi.analyses.shared.factor_series import is_logarithmic
from rtmsi.analyses.shared.mean_rts import faster_sense, mean_rt
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.comparisons import Side, noise_conditions, sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.engine.trials.answers import Answer, Answers
from rtmsi.figures.tables import some
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.linear import Cell, mean_of, probit_of, share_of


def score(paradigm: Paradigm, spec: QuestionSettings, answers: Answers, answer: Answer) -> float | None:
    """What one trial adds to an RT, a share or a pointing error. None if it has no part in that."""
    in_time = answers.is_hit(answer.rt)
    if spec.measure == "rt":
        return answer.rt if answers.is_hit(answer.correct_rt) else None
    if spec.measure == "error":
        place = paradigm.conditions[answer.condition].place
        return answer.values["x"] - place if in_time and "x" in answer.values and place is not None else None
    if paradigm.response.keys and spec.measure == "accuracy":
        return float(answer.correct) if in_time and answer.correct is not None else None
    if spec.answer:
        return float(answer.choice == spec.answer) if in_time and answer.choice else None
    if spec.measure == "dprime":
        return float(in_time)
    # With one button, it is correct to press for a target, and not to for anything else.
    is_target = paradigm.conditions[answer.condition].respond
    return float(answers.is_hit(answer.correct_rt) if is_target else not math.isfinite(answer.rt))


def _too_few(counts: dict[str, int], sides: Sequence[Sequence[str]]) -> Reason | None:
    short = [f"{name} has {count}" for name, count in counts.items() if count < criteria.MIN_TRIALS_IN_CELL]
    totals = {some(list(names), 2): sum(counts[name] for name in names) for names in sides}
    short = short or [f"{name} has {count}" for name, count in totals.items() if count < MIN_TRIALS]
    return Reason(Cause.TOO_FEW_TRIALS, f"{some(short)} of the {MIN_TRIALS} trials needed") if short else None


def _scores(
    paradigm: Paradigm, spec: QuestionSettings, answers: Answers, names: Sequence[str]
) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {name: [] for name in names}
    for answer in answers.in_order:
        if answer.condition in found and (value := score(paradigm, spec, answers, answer)) is not None:
            found[answer.condition].append(value)
    return found


def _lacking_hits(answers: Answers, sides: Sequence[Sequence[str]]) -> Reason | None:
    return _too_few({name: len(answers.valid(name)) for names in sides for name in names}, sides)


def _of_rts(sides: Sequence[Side], answers: Answers) -> PersonsEffect:
    reason = _lacking_hits(answers, [side.conditions for side in sides])
    if reason:
        return PersonsEffect(reason)
    estimates = {name: mean_rt(answers, name) for side in sides for name in side.conditions}
    return combined(sides, list(map(evenly, sides)), estimates, "s")


def _gain(paradigm: Paradigm, sides: Sequence[Side], answers: Answers) -> PersonsEffect:
    """Over the faster single condition, which may come later within the pair."""
    pairs = {pair.redundant: pair for pair in paradigm.pairs}
    needed = [list(dict.fromkeys(own for name in side.conditions for own in pairs[name].conditions)) for side in sides]
    reason = _lacking_hits(answers, needed)
    if reason:
        return PersonsEffect(reason)

    parts = []
    delays = []
    shortfalls = []
    for side in sides:
        shares: dict[str, float] = defaultdict(float)
        faster = [faster_sense(answers, pairs[name]) for name in side.conditions]
        for name, sense in zip(side.conditions, faster, strict=True):
            shares[sense.condition] += 1 / len(faster)
            shares[name] -= 1 / len(faster)
        parts.append(shares)
        delays.append(float(np.mean([sense.delay for sense in faster])))
        shortfalls.append(float(np.mean([sense.shortfall for sense in faster])))
    reason = _lacking_hits(answers, [list(shares) for shares in parts])
    if reason:
        return PersonsEffect(reason)

    estimates = {name: mean_rt(answers, name) for shares in parts for name in shares}
    plain = combined(sides, parts, estimates, "s", delays)
    cross_validated = combined(sides, parts, estimates, "s", np.add(delays, shortfalls).tolist())
    return with_both_estimators(plain, cross_validated)


def _of_scores(paradigm: Paradigm, spec: QuestionSettings, sides: Sequence[Side], answers: Answers) -> PersonsEffect:
    scores = _scores(paradigm, spec, answers, [name for side in sides for name in side.conditions])
    reason = _too_few({name: len(each) for name, each in scores.items()}, [side.conditions for side in sides])
    if reason:
        return PersonsEffect(reason)
    if spec.measure == "error":
        means = {name: mean_of(np.array(each)) for name, each in scores.items()}
        return combined(sides, list(map(evenly, sides)), means, "°")
    estimates = {name: share_of(int(sum(each)), len(each), len(scores)) for name, each in scores.items()}
    return combined(sides, list(map(evenly, sides)), estimates, "")


def _dprime(paradigm: Paradigm, spec: QuestionSettings, sides: Sequence[Side], answers: Answers) -> PersonsEffect:
    parts = []
    for side in sides:
        noise = noise_conditions(paradigm, spec, side)
        parts.append(evenly(side) | dict.fromkeys(noise, -1 / len(noise)))
    scores = _scores(paradigm, spec, answers, [name for own in parts for name in own])
    reason = _too_few({name: len(each) for name, each in scores.items()}, [[name] for name in scores])
    if reason:
        return PersonsEffect(reason)
    return combined(sides, parts, {name: probit_of(int(sum(each)), len(each)) for name, each in scores.items()}, "")


def _of_curves(spec: QuestionSettings, sides: Sequence[Side], curves: Sequence[CurveRow]) -> PersonsEffect:
    """A sigmoid's width is its SD."""
    parts = []
    estimates = {}
    unit = ""
    for side in sides:
        own = [row for row in curves if set(row.conditions) <= set(side.conditions)]
        if not own:
            return PersonsEffect(
                Reason(Cause.NO_CURVE, f"{side.label} does not hold a whole one. Compare conditions, or another factor")
            )
        for row in own:
            if not row.fit:
                return PersonsEffect(row.reason)
            drawn = row.fit.centre if spec.measure == "midpoint" else row.fit.width or row.fit.spread
            estimates[f"{row.name} {row.factor}"] = Cell(drawn.value, ((drawn.high - drawn.low) / 3.92) ** 2, row.n)
            unit = "dB" if is_logarithmic(row.unit) else row.unit
        parts.append({f"{row.name} {row.factor}": 1 / len(own) for row in own})
    return combined(sides, parts, estimates, unit)


def read_answers(
    paradigm: Paradigm, spec: QuestionSettings, answers: Answers, curves: Sequence[CurveRow] = ()
) -> PersonsEffect:
    sides = sides_of(paradigm, spec)
    if spec.measure == "rt":
        return _of_rts(sides, answers)
    if spec.measure == "gain":
        return _gain(paradigm, sides, answers)
    if spec.measure == "dprime":
        return _dprime(paradigm, spec, sides, answers)
    if spec.measure in ("accuracy", "share", "error"):
        return _of_scores(paradigm, spec, sides, answers)
    return _of_curves(spec, sides, curves)
