"""What a group keeps of each person's declared questions."""

from dataclasses import dataclass
from typing import NamedTuple

from rtmsi.analyses.measures.common.base import DeclaredQuestion, MeasureOutcome, Respondent
from rtmsi.analyses.protocol import Person


class KeptAnswer(NamedTuple):
    question: DeclaredQuestion
    outcome: MeasureOutcome
    lateness: list[float]  # of each side, as a `Respondent` has it


@dataclass(frozen=True)
class PersonOutcomes:
    by_question: dict[str, KeptAnswer]


def as_respondent(person: Person, question: DeclaredQuestion) -> Respondent[MeasureOutcome] | None:
    """Return a person's answer, if they were asked this very question and not another of the same name."""
    outcomes = person.of(PersonOutcomes)
    kept = outcomes.by_question.get(question.name) if outcomes else None
    if not kept or kept.question.written != question.written:
        return None
    return Respondent(person, kept.outcome, kept.lateness)
