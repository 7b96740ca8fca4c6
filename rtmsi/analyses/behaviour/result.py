"""Hits, misses and speed in each condition."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtmsi.engine.trials.answers import Answers


@dataclass(frozen=True)
class Performance:
    subject: str
    condition: str
    n: int
    hits: int
    misses: int
    anticipations: int
    slow: int
    false_alarms: int
    mean_rt_ms: float
    median_rt_ms: float


def performances(answers: Answers) -> Iterator[Performance]:
    shortest, longest = answers.limits
    for condition in sorted(answers.rts, key=lambda name: (len(name), name)):
        own = [answer for answer in answers.in_order if answer.condition == condition]
        targets = [answer.rt for answer in own if answer.wanted]
        answered = [rt for rt in targets if math.isfinite(rt)]
        valid = answers.valid(condition)
        yield Performance(
            subject=answers.subject,
            condition=condition,
            n=len(own),
            hits=sum(map(answers.is_hit, answered)),
            misses=len(targets) - len(answered),
            anticipations=sum(rt < shortest for rt in answered),
            slow=sum(rt > longest for rt in answered),
            false_alarms=sum(math.isfinite(answer.rt) for answer in own if not answer.wanted),
            mean_rt_ms=answers.mean_ms(condition),
            median_rt_ms=1000 * float(np.median(valid)) if len(valid) else math.nan,
        )
