"""How far to the right of the true place the participant pointed, in degrees."""

from rtmsi.analyses.measures.common.base import DeclaredQuestion
from rtmsi.analyses.measures.common.planting import Planter
from rtmsi.analyses.measures.common.trial_measure import TrialMeasure
from rtmsi.analyses.statistical_tests import WELCH_WITH_SKEW
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.engine.trials.answers import Answer, Answers


class PointingError(TrialMeasure):
    noun = "pointing error to the right"
    unit = "°"
    test = WELCH_WITH_SKEW
    has_zero = True

    def applies_to(self, paradigm: Paradigm, spec: QuestionSettings, condition: str) -> bool:
        settings = paradigm.conditions[condition]
        return settings.place is not None and settings.respond

    def score(self, question: DeclaredQuestion, answers: Answers, answer: Answer) -> float | None:
        place = question.paradigm.conditions[answer.condition].place
        if place is None or "x" not in answer.values or not answers.is_hit(answer.rt):
            return None
        return answer.values["x"] - place

    def plant(self, question: DeclaredQuestion, size: float, planter: Planter) -> None:
        planter.shift_pointing(question.planted_shares, size)


MEASURE = PointingError()
