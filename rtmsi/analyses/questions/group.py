"""The declared questions over people."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rtmsi.analyses.between.anova import answer_anova
from rtmsi.analyses.between.answer import BetweenAnswer
from rtmsi.analyses.between.contrast import answer_contrast
from rtmsi.analyses.between.correlation import answer_correlation
from rtmsi.analyses.between.erp_array import answer_on_array
from rtmsi.analyses.between.factors import check_factors
from rtmsi.analyses.measures.common.base import DeclaredQuestion, MeasureOutcome, declared_questions
from rtmsi.analyses.measures.common.equivalence import with_equivalence
from rtmsi.analyses.measures.common.figures import shown_unit
from rtmsi.analyses.measures.common.guards import conditions_by_side
from rtmsi.analyses.measures.common.kept import KeptAnswer, PersonOutcomes, as_respondent
from rtmsi.analyses.measures.common.wording import axis_title
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.questions import display
from rtmsi.analyses.questions.result import QuestionRow, row_of
from rtmsi.analyses.shared.trial_order import lateness_of
from rtmsi.design.paradigm.between import is_only_to_correlate
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import Panel, answering
from rtmsi.figures.tables import Table, capitalized


def keep(results: Results) -> PersonOutcomes | None:
    by_question = {}
    for question in declared_questions(results.totals.plan):
        outcome = question.measure.for_person(question, results)
        lateness = lateness_of(results.totals, conditions_by_side(question))
        by_question[question.name] = KeptAnswer(question, outcome, lateness)
    return PersonOutcomes(by_question) if by_question else None


def _questions_of(people: Sequence[Person]) -> list[DeclaredQuestion]:
    """Return the questions of the first person who has any."""
    for person in people:
        outcomes = person.of(PersonOutcomes)
        if outcomes:
            return [kept.question for kept in outcomes.by_question.values()]
    return []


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


def _over_everyone(question: DeclaredQuestion, people: Sequence[Person]) -> QuestionRow:
    """Answer a question that asks the same of all people."""
    respondents = [as_respondent(person, question) for person in people]
    outcome = question.measure.over_people(question, [member for member in respondents if member])
    return row_of(question, replace(outcome, finding=with_equivalence(question, outcome.finding)))


def _between(question: DeclaredQuestion, people: Sequence[Person]) -> BetweenAnswer:
    """Answer a question that names factors of sessions or people."""
    check_factors(question, people)
    if question.written.correlate:
        return answer_correlation(question, people)
    if question.written.anova:
        return answer_anova(question, people)
    if question.measure.has_one_number(question.spec):
        return answer_contrast(question, people)
    return answer_on_array(question, people)


def _rows_between(question: DeclaredQuestion, answer: BetweenAnswer) -> list[QuestionRow]:
    rows = []
    for finding, comparison in zip(answer.findings, answer.comparisons, strict=True):
        finding = with_equivalence(question, finding)
        outcome = MeasureOutcome(finding=finding, side_values=answer.cell_means, people=finding.verdict.n)
        rows.append(replace(row_of(question, outcome), comparison=comparison))
    return rows


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    rows = []
    figures = []
    tables: list[Table] = []
    further_rows: dict[str, list[object]] = {}
    for question in _questions_of(people):
        if is_only_to_correlate(question.written):
            continue
        if not question.needs_group:
            rows.append(_over_everyone(question, people))
            figures += _figures(rows[-1])
            continue
        answer = _between(question, people)
        rows += _rows_between(question, answer)
        figures += answer.figures
        tables += answer.tables
        for key, of_question in answer.rows.items():
            further_rows.setdefault(key, []).extend(of_question)
    if not rows:
        return None
    return GroupResult(
        rows={"own_questions": rows, **further_rows},
        tables=[display.table(rows), *tables],
        main_figures=figures,
        findings=[row.outcome.finding for row in rows],
    )
