"""The short form in which a user's analysis gives a question and its verdict."""

from dataclasses import dataclass

from rtmsi.analyses.statistical_tests import StatisticalTest
from rtmsi.analyses.verdict import Effect, Finding, QuestionKind, Verdict
from rtmsi.reasons import Cause, Reason


@dataclass(frozen=True)
class Question:
    """One that a conclusion could answer. It is asked whether or not there are trials enough to test it.

    Parameters
    ----------
    name : str
        Its key in the JSON result and what it is about, like "race:AV".
    kind : str
        "response", "violation", "interaction" or "difference".
    text : str
        The plain sentence that a yes would be.
    p : float or None
        Corrected over all that this one question looked at.
    reason : str or None
        Why there is no p.
    sequential : bool
        Whether its p holds whenever one looks or stops. If not, it is judged only at the end.
    primary : bool
        Whether it is among those that Holm's correction covers, unless the paradigm names others.
    estimate : float or None
        The size of the effect: in seconds, in the signal's unit, or as a share.
    estimate_ci : pair of float or None
        Its 95% interval.
    unit : str or None
        Of those, like "s" or "µV". A share has "".
    detectable : float or None
        The smallest effect that these data would have found four times in five, were this the only question.
    about : str or None
        What is estimated, as the start of a sentence, like "The lead of AV over a race". Default: the name.
    test : str or None
        The test that gave p, like "Welch's t-test".
    statistic : float or None
        That test's, like t.
    df : float, pair of float, or None
        Its degrees of freedom.
    effect_size : float or None
        The estimate in standard deviations.
    n : int or None
        The trials or people in the test.
    """

    name: str
    kind: QuestionKind
    text: str
    p: float | None
    reason: str | None = None
    sequential: bool = False
    primary: bool = True
    estimate: float | None = None
    estimate_ci: tuple[float, float] | None = None
    unit: str | None = None
    detectable: float | None = None
    about: str | None = None
    test: str | None = None
    statistic: float | None = None
    df: float | tuple[float, float] | None = None
    effect_size: float | None = None
    n: int | None = None


def as_finding(question: Question) -> Finding:
    """Check a user's question, and turn it into the form that the built-in analyses give."""
    if question.p is not None and not 0 <= question.p <= 1:
        raise ValueError("the p of a question must lie between 0 and 1, or be None with a reason")
    effect = None
    if question.estimate is not None:
        unit = question.unit or ""
        effect = Effect(question.estimate, question.estimate_ci, unit, question.detectable, question.effect_size)
    verdict = Verdict(
        test=StatisticalTest(question.test, "statistic", references="") if question.test else None,
        statistic=question.statistic,
        df=question.df,
        n=question.n,
        p=question.p,
        reason=Reason(Cause.OTHER, str(question.reason)) if question.reason else None,
        effect=effect,
        sequential=question.sequential,
    )
    return Finding(
        key=tuple(question.name.split(":")),
        kind=question.kind,
        text=question.text,
        about=question.about or question.name,
        scope=question.about or question.name,
        size_name="Estimate",
        verdict=verdict,
        primary=question.primary,
    )
