"""The declared questions over people."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtmsi.analyses.measures.common.base import DeclaredQuestion, MeasureOutcome, Respondent, declared_questions
from rtmsi.analyses.measures.common.figures import shown_unit
from rtmsi.analyses.measures.common.guards import conditions_by_side
from rtmsi.analyses.measures.common.wording import axis_title
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.questions import display
from rtmsi.analyses.questions.result import QuestionRow, row_of
from rtmsi.analyses.shared.trial_order import lateness_of
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import Panel, answering
from rtmsi.figures.tables import capitalized


class _Kept(NamedTuple):
    question: DeclaredQuestion
    outcome: MeasureOutcome
    lateness: list[float]  # of each side, if they came in blocks


@dataclass(frozen=True)
class PersonOutcomes:
    by_question: dict[str, _Kept]


def keep(results: Results) -> PersonOutcomes | None:
    by_question = {}
    for question in declared_questions(results.totals.plan):
        outcome = question.measure.for_person(question, results)
        lateness = lateness_of(results.totals, conditions_by_side(question))
        by_question[question.name] = _Kept(question, outcome, lateness)
    return PersonOutcomes(by_question) if by_question else None


def _questions_of(people: Sequence[Person]) -> list[DeclaredQuestion]:
    """Return the questions of the first person who has any."""
    for person in people:
        outcomes = person.of(PersonOutcomes)
        if outcomes:
            return [kept.question for kept in outcomes.by_question.values()]
    return []


def _respondents(question: DeclaredQuestion, people: Sequence[Person]) -> list[Respondent[MeasureOutcome]]:
    """Return those who were asked this very question, and not another of the same name."""
    respondents = []
    for person in people:
        outcomes = person.of(PersonOutcomes)
        kept = outcomes.by_question.get(question.name) if outcomes else None
        if kept and kept.question.spec == question.spec:
            respondents.append(Respondent(person, kept.outcome, kept.lateness))
    return respondents


def _figures(row: QuestionRow) -> list[Panel]:
    question = row.declared
    figures = []
    answer = question.measure.figure(question, row.outcome, False)
    if answer:
        figures.append(answering(answer, question.name))
    figures += question.measure.further_figures(question, row.outcome)
    each_person = row.outcome.finding.verdict.each_person
    if each_person:
        scale, unit = shown_unit(row.unit or "")
        values = {subject: scale * value for subject, value in each_person.items() if math.isfinite(value)}
        title = f"{capitalized(question.name)}, in each person"
        figures.append(people_figure(title, {row.comparison: values}, axis_title(question, unit)))
    return figures


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    rows = []
    figures = []
    for question in _questions_of(people):
        outcome = question.measure.over_people(question, _respondents(question, people))
        rows.append(row_of(question, outcome))
        figures += _figures(rows[-1])
    if not rows:
        return None
    return GroupResult(
        rows={"own_questions": rows},
        tables=[display.table(rows)],
        main_figures=figures,
        findings=[row.outcome.finding for row in rows],
    )
