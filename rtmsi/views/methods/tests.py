"""The paragraphs on the tests. They are written from the verdicts, so they cannot name a test that did not run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rtmsi.analyses.conclusions import Conclusions
from rtmsi.analyses.statistical_tests import StatisticalTest
from rtmsi.analyses.verdict import Finding
from rtmsi.criteria import ALPHA
from rtmsi.figures.tables import counted, listed
from rtmsi.figures.verdict_words import reason_in_words
from rtmsi.reasons import Reason

_SIGN_FLIPS = "Tests over people took every flip of their signs, or 4,095 seeded flips for over twelve people."


def _tested(findings: Sequence[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.verdict.p is not None and not finding.verdict.reason]


def _scopes(findings: Sequence[Finding]) -> str:
    """List what these findings tested. Semicolons part them, since each may hold commas."""
    scopes = list(dict.fromkeys(finding.scope_in_words for finding in findings))
    if len(scopes) == 1:
        return scopes[0]
    return f"{'; '.join(scopes[:-1])}; and {scopes[-1]}"


def _each_test(findings: Sequence[Finding]) -> Iterator[str]:
    """Say for each test what it was applied to, and how it works."""
    by_test: dict[StatisticalTest, list[Finding]] = defaultdict(list)
    for finding in findings:
        if finding.verdict.test:
            by_test[finding.verdict.test].append(finding)
    for test, applied in by_test.items():
        yield f"We tested {_scopes(applied)}, using {test.cited}."
        yield test.description
        for finding in applied:
            yield from finding.verdict.notes
        for finding in applied:
            standard = finding.verdict.standard
            if standard and standard.test and finding.primary:
                yield f"For comparison, we give the result of {standard.test.cited}."


def _who_was_left_out(findings: Sequence[Finding]) -> Iterator[str]:
    """Name the people who count in the group, and were not in a test."""
    by_absence: dict[tuple[tuple[str, Reason], ...], list[Finding]] = defaultdict(list)
    for finding in findings:
        if finding.verdict.left_out:
            by_absence[tuple(finding.verdict.left_out.items())].append(finding)
    for absence, affected in by_absence.items():
        by_reason = defaultdict(list)
        for subject, reason in absence:
            by_reason[reason_in_words(reason)].append(subject)
        whom = "; ".join(f"{listed(subjects)} ({reason})" for reason, subjects in by_reason.items())
        people = len(affected[0].verdict.each_person)
        yield f"The test of {_scopes(affected)} had {people} people. It left out {whom}."


def _untested(findings: Sequence[Finding]) -> Iterator[str]:
    by_reason = defaultdict(list)
    for finding in findings:
        if finding.verdict.reason:
            by_reason[reason_in_words(finding.verdict.reason)].append(finding)
    for reason, withheld in by_reason.items():
        yield f"There is no verdict on {_scopes(withheld)} ({reason})."


def _correction(conclusions: Conclusions) -> str:
    count = sum(not row.stopped_study for row in conclusions.questions)
    noun = "primary question" if count == len(conclusions.questions) else "further primary question"
    questions = counted(count, noun)
    level = f"at α = {conclusions.alpha:g}"
    if conclusions.is_joint:
        return (
            f"Conclusions were corrected step by step over {questions}, {level}: permutation tests jointly, by their "
            "smallest p in each flip (Westfall & Young, 1993), and any others as by Holm (1979)."
        )
    if count > 1:
        return f"Conclusions were corrected over {questions} by Holm's (1979) method, {level}."
    return f"This was the only {noun}, and it was tested {level}."


def primary_tests(conclusions: Conclusions) -> Iterator[str]:
    """Yield the sentences on the primary questions."""
    findings = [row.finding for row in conclusions.questions]
    tested = _tested(findings)
    yield from _each_test(tested)
    if any(finding.verdict.levels is not None for finding in tested):
        yield _SIGN_FLIPS
    yield from _who_was_left_out(tested)
    yield from _untested(findings)
    if any(row.p is not None and not row.stopped_study for row in conclusions.questions):
        yield _correction(conclusions)
        if conclusions.alpha != ALPHA:
            yield f"Corrected p-values were multiplied by {ALPHA / conclusions.alpha:g}, to be compared with {ALPHA:g}."


def exploratory_tests(conclusions: Conclusions) -> Iterator[str]:
    """Yield the sentences on the other verdicts."""
    tested = _tested(conclusions.exploratory)
    if tested:
        yield "These tests were not corrected for their number, and no conclusion rests on them."
        yield from _each_test(tested)
        yield from _who_was_left_out(tested)
