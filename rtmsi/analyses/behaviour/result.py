"""Hits, misses and speed in each condition."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.results import not_in_json
from rtmsi.engine.snapshot import Totals


@dataclass(frozen=True)
class Performance:
    subject: str
    condition: str
    n: int
    hits: int
    misses: int
    errors: int  # wrong answers
    anticipations: int
    slow: int
    false_alarms: int
    mean_rt_ms: float
    median_rt_ms: float
    targets: int = not_in_json()


def performances(totals: Totals) -> Iterator[Performance]:
    answers = totals.answers
    paradigm = totals.plan.paradigm
    # The levels of a factor stay in their own order.
    order = {name: (k, 0, "") for k, name in enumerate(paradigm.conditions)} if paradigm and paradigm.factors else {}
    shortest, longest = answers.limits
    for condition in sorted(answers.rts, key=lambda name: order.get(name, (len(order), len(name), name))):
        of_condition = [answer for answer in answers.in_order if answer.condition == condition]
        targets = [answer.rt for answer in of_condition if answer.wanted]
        answered = [rt for rt in targets if math.isfinite(rt)]
        valid = answers.valid(condition)
        yield Performance(
            subject=answers.subject,
            condition=condition,
            n=len(of_condition),
            targets=len(targets),
            hits=sum(answers.is_hit(answer.correct_rt) for answer in of_condition if answer.wanted),
            errors=sum(answers.is_hit(answer.rt) for answer in of_condition if answer.correct is False),
            misses=len(targets) - len(answered),
            anticipations=sum(rt < shortest for rt in answered),
            slow=sum(rt > longest for rt in answered),
            false_alarms=sum(math.isfinite(answer.rt) for answer in of_condition if not answer.wanted),
            mean_rt_ms=answers.mean_ms(condition),
            median_rt_ms=1000 * float(np.median(valid)) if len(valid) else math.nan,
        )
