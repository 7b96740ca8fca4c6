"""A question's title in a plan. Unlike a finding's sentences, it says nothing of what one pilot happened to show."""

from typing import cast

from rtmsi.analyses.additive.result import MEASURE_WORDS
from rtmsi.analyses.measures.common.base import DeclaredQuestion
from rtmsi.analyses.verdict import Finding
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.readable_names import ReadableNames
from rtmsi.stats.averaging import AdditiveMeasure


def _built_in_title(finding: Finding) -> str:
    match finding.key:
        case ("race", pair):
            return f"the race-model violation of {pair}"
        case ("inequalities", _, inequality):
            return f"the violation of {inequality}"
        case ("additive", pair, measure):
            return f"the early interaction of {pair} in the {MEASURE_WORDS[cast(AdditiveMeasure, measure)]}"
        case ("contrasts", contrast):
            return f"the ERP contrast {contrast}"
        case ("steady_state", condition, frequency):
            return f"the steady response to {condition} at {frequency} Hz"
        case ("ssr_additive", pair):
            return f"the steady-state interaction of {pair}"
    return " ".join(finding.key)


def question_title(finding: Finding, paradigm: Paradigm) -> str:
    """Return the title as it stands within a sentence. A declared question keeps the name that its author gave it."""
    if finding.name in paradigm.questions:
        question = DeclaredQuestion(finding.name, paradigm.questions[finding.name], paradigm)
        return f"the question '{question.name}' ({question.measure.noun})"
    return ReadableNames(paradigm).in_text(_built_in_title(finding))
