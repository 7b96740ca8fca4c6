"""The share of one answer, among those that came in time."""

from functools import partial

from rtmsi.analyses.measures.common.base import DeclaredQuestion
from rtmsi.analyses.measures.common.planting import Planter, Population
from rtmsi.analyses.measures.common.trial_measure import ShareMeasure, gave_answer
from rtmsi.design.paradigm.comparisons import weights_of
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.engine.trials.answers import Answer, Answers


class AnswerShare(ShareMeasure):
    keys = ("answer",)

    def check_keys(self, spec: QuestionSettings) -> None:
        if not spec.answer:
            raise ValueError('give the answer whose share is counted, like answer = "two"')

    def in_words(self, spec: QuestionSettings) -> str:
        return f"the share of “{spec.answer}”"

    def axis_title(self, spec: QuestionSettings) -> str:
        return f"Share of “{spec.answer}”"

    def score(self, question: DeclaredQuestion, answers: Answers, answer: Answer) -> float | None:
        assert question.spec.answer
        return gave_answer(answers, answer, question.spec.answer)

    def true_value(self, question: DeclaredQuestion, population: Population, condition: str) -> float:
        return population.share_of(question.spec.answer, condition)

    def plant(self, question: DeclaredQuestion, size: float, planter: Planter) -> None:
        weights = weights_of(question.sides)
        planter.pull_answers(weights, question.spec.answer, size, partial(self.true_effect, question))


MEASURE = AnswerShare()
