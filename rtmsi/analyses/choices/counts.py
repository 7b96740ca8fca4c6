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
    answers = totals.answers
    paradigm = totals.plan.design
    if not paradigm or not paradigm.response.keys:
        return []
    rows = []
    for name, condition in paradigm.conditions.items():
        targets = [answer for answer in answers.in_order if answer.condition == name and answer.wanted]
        if targets:
            given = [answer.choice for answer in targets if answer.choice and answers.is_hit(answer.rt)]
            judged = len(given) if condition.correct else 0
            correct = given.count(condition.correct)
            rows.append(
                AnswerCount(
                    subject=answers.subject,
                    condition=name,
                    n=len(targets),
                    answered=len(given),
                    counts={answer: given.count(answer) for answer in paradigm.response.keys},
                    accuracy=correct / judged if judged else math.nan,
                    accuracy_ci=wilson_interval(correct, judged),
                )
            )
    return rows
