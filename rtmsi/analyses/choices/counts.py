"""How often each answer was given in each condition."""

import math
from dataclasses import dataclass

from rtmsi.engine.snapshot import Totals
from rtmsi.stats.psychometric import wilson_interval


@dataclass(frozen=True)
class AnswerCount:
    subject: str
    condition: str
    n: int
    answered: int  # within the response window
    counts: dict[str, int]  # by answer
    accuracy: float  # of those answered; NaN where no answer is the correct one
    accuracy_ci: tuple[float, float]


def answer_counts(totals: Totals) -> list[AnswerCount]:
    """Return a row for each condition that had targets, if the paradigm names its answers."""
    answers = totals.answers
    paradigm = totals.plan.design
    if not paradigm or not paradigm.response.keys:
        return []
    rows = []
    for name, condition in paradigm.conditions.items():
        targets = [answer for answer in answers.in_order if answer.condition == name and answer.wanted]
        if not targets:
            continue
        choices = [answer.choice for answer in targets if answer.choice and answers.is_hit(answer.rt)]
        n_scored = len(choices) if condition.correct else 0
        n_correct = choices.count(condition.correct)
        row = AnswerCount(
            subject=answers.subject,
            condition=name,
            n=len(targets),
            answered=len(choices),
            counts={choice: choices.count(choice) for choice in paradigm.response.keys},
            accuracy=n_correct / n_scored if n_scored else math.nan,
            accuracy_ci=wilson_interval(n_correct, n_scored),
        )
        rows.append(row)
    return rows
