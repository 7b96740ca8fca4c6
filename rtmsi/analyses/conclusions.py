"""What can be said of a run as a whole: the primary questions that survive their correction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses import analyses_of
from rtmsi.analyses.protocol import ChosenPlace, GroupResult, Question, Results, named_questions
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.criteria import ALPHA
from rtmsi.engine.alerts import Alert
from rtmsi.engine.trials.source import Progress
from rtmsi.errors import choices
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.joint import step_down
from rtmsi.stats.sequential import errors_for_power

_RUNNING = Reason(Cause.RUNNING, "it allows one look, at the end")
_STOPPED = Reason(Cause.STOPPED_ON_EVIDENCE, "it allows one planned look, and the run stopped on evidence")
_STOPPED_BY_HAND = Reason(
    Cause.STOPPED_BY_HAND,
    "it allows one planned look, and its provisional p was on show. Resume the run to its end, or "
    "run blind if you may have to stop",
)
_CANNOT_PASS = Reason(
    Cause.CANNOT_PASS, "its test has too few people or draws for the correction over so many questions"
)


@dataclass(frozen=True)
class Answered:
    question: str
    kind: str
    text: str
    concluded: bool
    p: float | None
    p_corrected: float | None
    reason: Reason | None  # why it could not be tested
    estimate: float | None
    estimate_ci: tuple[float, float] | None
    unit: str | None
    detectable: float | None  # after the correction
    about: str = not_in_json()
    chosen: ChosenPlace | None = not_in_json()
    provisional: bool | None = optional()  # in a study that has not reached its planned size


@dataclass(frozen=True)
class Conclusions:
    questions: list[Answered]  # the primary ones
    warnings: list[Alert]
    is_joint: bool = False  # whether several permutation tests were corrected together

    @property
    def drawn(self) -> list[Answered]:
        return [row for row in self.questions if row.concluded]


def _answered(question: Question, p: float | None, p_corrected: float, alpha: float) -> Answered:
    """`alpha` is what the correction asks of the next question to be answered."""
    could_pass = question.levels is not None or question.smallest_p <= alpha or p_corrected <= ALPHA
    detectable = None
    if p is not None and question.detectable is not None and could_pass:
        detectable = question.detectable * errors_for_power(alpha) / errors_for_power(ALPHA)
    return Answered(
        question=question.name,
        kind=question.kind,
        text=question.text,
        concluded=p_corrected <= ALPHA,
        p=p,
        p_corrected=None if p is None else p_corrected,
        reason=question.reason or (None if could_pass else _CANNOT_PASS),
        estimate=question.estimate,
        estimate_ci=question.estimate_ci,
        unit=question.unit,
        detectable=detectable,
        about=question.about or question.name,
        chosen=question.chosen,
    )


def _chosen(questions: Sequence[Question], primary: Sequence[str]) -> list[Question]:
    return named_questions(questions, primary) if primary else [question for question in questions if question.primary]


def primary_questions(results: Results) -> list[Question]:
    return _chosen(_questions(results), results.totals.plan.primary)


def conclude(questions: Sequence[Question], primary: Sequence[str] = ()) -> Conclusions:
    """A question with no p still counts, so that the correction does not depend on what the data allowed."""
    warnings = []
    for name in primary:
        if not named_questions(questions, [name]):
            hint = choices(
                name,
                dict.fromkeys(
                    part for question in questions for part in (question.name.partition(":")[0], question.name)
                ),
            )
            warnings.append(Alert("unknown_question", f"analysis.primary: nothing here asks '{name}'. {hint}"))
    asked = _chosen(questions, primary)
    p_values = [None if question.reason else question.p for question in asked]
    levels = [None if p is None else question.levels for question, p in zip(asked, p_values, strict=True)]
    corrected = step_down([1.0 if p is None else p for p in p_values], levels)
    alpha = ALPHA / max(sum(q > ALPHA for q in corrected), 1)
    rows = [_answered(item, p, q, alpha) for item, p, q in zip(asked, p_values, corrected, strict=True)]
    return Conclusions(rows, warnings, len(asked) > 1 and any(own is not None for own in levels))


def _questions(results: Results) -> list[Question]:
    return [question for analysis in analyses_of(results.totals.plan) for question in analysis.questions(results)]


def _without_planned_look(question: Question, reason: Reason) -> Question:
    if not question.sequential:
        return replace(question, reason=reason)
    return question if question.unplanned_p is None else replace(question, p=question.unplanned_p)


def _why_no_planned_look(results: Results, progress: Progress) -> Reason | None:
    session = results.totals.plan.session
    if progress.stopped_early or progress.state == "evidence":
        return _STOPPED
    if session and not session.was_blind and progress.state == "stopped" and progress.done < progress.total:
        return _STOPPED_BY_HAND
    return _RUNNING if results.provisional else None


def conclude_run(results: Results, progress: Progress) -> Conclusions:
    questions = _questions(results)
    reason = _why_no_planned_look(results, progress)
    if reason:
        questions = [_without_planned_look(question, reason) for question in questions]
    plan = results.totals.plan
    if plan.paradigm and plan.paradigm.stopping:  # it is known beforehand that one-look tests may not hold
        questions = [replace(question, primary=question.primary and question.sequential) for question in questions]
    return conclude(questions, plan.primary)


def conclude_tables(people: Iterable[Results]) -> Conclusions:
    """They hold together over all of the people."""
    questions = []
    for person in people:
        subject = person.totals.answers.subject
        paradigm = person.totals.plan.design
        for question in _chosen(
            _questions(person), person.totals.plan.primary if paradigm and paradigm.questions else ()
        ):
            question = replace(question, primary=True)
            if subject:
                question = replace(
                    question,
                    name=f"{question.name}:{subject}",
                    text=f"Subject {subject}: {question.text}",
                    about=f"Subject {subject}: {question.about or question.name}",
                )
            questions.append(question)
    return conclude(questions)


def conclude_group(found: Iterable[GroupResult], unfinished: Reason | None = None) -> Conclusions:
    """`unfinished` says why a study's results are still provisional. They then have estimates, and no p."""
    questions = [question for part in found for question in part.questions]
    if not unfinished:
        return conclude(questions)
    withheld = conclude([replace(question, reason=question.reason or unfinished) for question in questions])
    return replace(withheld, questions=[replace(row, provisional=True) for row in withheld.questions])
