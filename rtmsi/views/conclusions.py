"""Conclusions in words."""

import math
from collections import defaultdict

from rtmsi.analyses.conclusions import Answered, Conclusions
from rtmsi.figures.tables import MOST_ROWS, as_finished, capitalized, counted, estimate_in_words, roughly, some

EXPLORATORY = "All that follows is exploratory: each of its verdicts holds 5% alone, and they do not together."


def sentences(conclusions: Conclusions) -> list[str]:
    return [row.text for row in conclusions.drawn]


def size(row: Answered) -> str | None:
    if row.p is None or row.estimate is None:
        return None
    text = f"{row.about} is {estimate_in_words(row.estimate, row.estimate_ci, row.unit or '')}"
    if row.concluded or not row.detectable or not math.isfinite(row.detectable):
        return f"{text}."
    effect = f"{'an' if row.kind == 'interaction' else 'a'} {row.kind}"
    return f"{text}; {effect} of {roughly(row.detectable, row.unit or '')} or more would probably have shown."


def sizes(conclusions: Conclusions) -> list[str]:
    """How large each effect is, and how large one that was not found would have had to be."""
    found = [text for row in conclusions.questions if (text := size(row))]
    if len(found) > MOST_ROWS:
        return [*found[:MOST_ROWS], f"The JSON result gives the sizes of {len(found) - MOST_ROWS} more."]
    return found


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


def quoted(row: Answered) -> str:
    return f"“{capitalized(row.text).rstrip('.')}”"


def withheld(conclusions: Conclusions, in_full: bool = False) -> list[str]:
    """A sentence for each reason why primary questions could not be tested. It names them, or quotes them `in_full`."""
    by_reason = defaultdict(list)
    for row in conclusions.questions:
        if row.reason:
            by_reason[row.reason].append(quoted(row) if in_full else row.question)
    return [
        f"No verdict on {some(names)} ({reason})." if in_full else f"No verdict on {some(names)}: {reason}."
        for reason, names in by_reason.items()
    ]


def in_words(conclusions: Conclusions) -> list[str]:
    """Of a finished analysis."""
    return [
        *sentences(conclusions),
        summary(conclusions),
        *sizes(conclusions),
        *map(as_finished, withheld(conclusions)),
    ]
