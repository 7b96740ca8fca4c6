"""Conclusions in words."""

import math
from collections import defaultdict

from rtmsi.analyses.conclusions import Conclusion, Conclusions
from rtmsi.analyses.verdict import ChosenPlace
from rtmsi.figures.tables import MOST_ROWS, capitalized, counted, estimate_in_words, roughly, some
from rtmsi.figures.verdict_words import reason_in_words

EXPLORATORY = "All that follows is exploratory: each of its verdicts holds 5% alone, and they do not together."
_MUCH_LESS = 0.75


def sentences(conclusions: Conclusions) -> list[str]:
    return [row.text for row in conclusions.drawn]


def _of_a_chosen_place(row: Conclusion, chosen: ChosenPlace) -> str:
    """Say what the figure's own curve gives, and why an interval is missing."""
    unit = row.unit or ""
    text = ", cross-validated"
    if roughly(chosen.plain_mean, unit) != roughly(row.estimate or 0.0, unit):
        text += f"; the figure's curve averages {roughly(chosen.plain_mean, unit)} there"
    if row.estimate_ci:
        return text
    return (
        f"{text}. With a standard error of {roughly(chosen.standard_error, unit)}, the plain averages are too noisy "
        "to show how large the difference is"
    )


def size(row: Conclusion) -> str | None:
    if row.estimate is None or (row.p is None and not row.provisional):
        return None
    unit = row.unit or ""
    estimate = (
        estimate_in_words(row.estimate, row.estimate_ci, unit) if row.estimate_ci else roughly(row.estimate, unit)
    )
    text = f"{row.about} is {'provisionally ' * bool(row.provisional)}{estimate}"
    if row.chosen:
        text += _of_a_chosen_place(row, row.chosen)
    if row.concluded or not row.detectable or not math.isfinite(row.detectable):
        return f"{text}."
    effect = f"{'an' if row.kind == 'interaction' else 'a'} {row.kind}"
    if row.chosen:
        peak = roughly(row.detectable, unit)
        text += f". Whether narrow or broad, {effect} with a peak of {peak} or more would probably have shown"
        if row.chosen.share_if_focal < _MUCH_LESS:
            text += f"; if narrow and from one source, {roughly(row.detectable * row.chosen.share_if_focal, unit)}"
        return f"{text}."
    return f"{text}; {effect} of {roughly(row.detectable, unit)} or more would probably have shown."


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
    if conclusions.questions[0].provisional:
        return (
            f"The study is not finished, so its results are provisional, and nothing is concluded on its {questions}."
        )
    if not final:
        return f"None yet, of {questions}."
    return f"Nothing can be concluded on the {questions}. That does not show that an effect is absent."


def quoted(row: Conclusion) -> str:
    return f"“{capitalized(row.text).rstrip('.')}”"


def withheld(conclusions: Conclusions, in_full: bool = False) -> list[str]:
    """A sentence for each reason why primary questions could not be tested. It names them, or quotes them `in_full`."""
    by_reason = defaultdict(list)
    for row in conclusions.questions:
        if row.reason:
            by_reason[reason_in_words(row.reason)].append(quoted(row) if in_full else row.question)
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
        *withheld(conclusions),
    ]
