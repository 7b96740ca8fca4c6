"""The correlation of two other questions' estimates over people. `analyses/between/correlation.py` tests it."""

from rtmsi.analyses.measures.common.base import DeclaredQuestion, Measure, MeasureOutcome
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.verdict import Finding
from rtmsi.design.paradigm.between import SESSION, between_part
from rtmsi.design.paradigm.measure_rules import measure_rules
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.errors import choices
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import capitalized


class QuestionCorrelation(Measure[MeasureOutcome]):
    noun = "correlation"
    keys = ("correlate",)
    compares_sides = False
    has_zero = True

    def check_keys(self, spec: QuestionSettings) -> None:
        if not spec.correlate or spec.comparisons or spec.conditions:
            raise ValueError('a correlation names two other questions and no comparison, like correlate = ["a", "b"]')

    def check(self, paradigm: Paradigm, spec: QuestionSettings) -> None:
        assert spec.correlate
        if spec.expect is not None:
            raise ValueError("expect: the simulated people cannot be given a correlation. Remove it")
        for name in spec.correlate:
            other = paradigm.questions.get(name)
            if not other or other.correlate:
                candidates = [name for name, question in paradigm.questions.items() if not question.correlate]
                hint = f'For a score or another factor of people, give the other question trend = "{name}" instead'
                raise ValueError(
                    f"correlate: there is no question '{name}' to correlate. {choices(name, candidates)} {hint}"
                )
            between_people = set(between_part(paradigm, other).compared) - {SESSION}
            if other.anova or between_people or not measure_rules(other.measure).has_one_number(other):
                raise ValueError(f"correlate: {name} gives no single number for a person. Give it a region or sides")

    def for_person(self, question: DeclaredQuestion, results: Results) -> MeasureOutcome:
        assert question.spec.correlate
        first, second = question.spec.correlate
        finding = Finding(
            key=(question.name,),
            kind="difference",
            text=f"{capitalized(question.name)}: {first} and {second} are correlated over people.",
            about=f"{capitalized(question.name)}: the correlation of {first} and {second}",
            scope=f"the correlation of {first} and {second} over people",
            evidence="answers",
        )
        return MeasureOutcome(finding=finding)

    def figure(self, question: DeclaredQuestion, outcome: MeasureOutcome, provisional: bool) -> Panel | None:
        return None


MEASURE = QuestionCorrelation()
