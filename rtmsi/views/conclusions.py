"""Conclusions in words."""

from collections import defaultdict

from rtmsi.analyses.conclusions import Conclusions
from rtmsi.figures.tables import counted, some

EXPLORATORY = "All that follows is exploratory: each of its verdicts holds 5% alone, and they do not together."


def sentences(conclusions: Conclusions) -> list[str]:
    return [row.text for row in conclusions.drawn]


def summary(conclusions: Conclusions, final: bool = True) -> str:
    """What the sentences are worth, or that there are none."""
    asked = len(conclusions.questions)
    drawn = len(conclusions.drawn)
    if not asked:
        return "No primary question is asked here."
    questions = counted(asked, "primary question")
    if drawn:
        return f"That answers {drawn} of {questions}, with at most a 5% chance that any of it is false."
    if not final:
        return f"None yet, of {questions}."
    return f"Nothing can be concluded on the {questions}. That does not show that an effect is absent."


def withheld(conclusions: Conclusions) -> list[str]:
    """A sentence for each reason why primary questions could not be tested."""
    by_reason = defaultdict(list)
    for row in conclusions.questions:
        if row.reason:
            by_reason[row.reason].append(row.question)
    return [f"No verdict on {some(names)}: {reason}." for reason, names in by_reason.items()]
