"""A declared question, and its answer, in words."""

from dataclasses import replace

from rtmsi.analyses.measures.common.base import DeclaredQuestion
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.figures.tables import capitalized, roughly
from rtmsi.reasons import Reason


def measure_in_words(question: DeclaredQuestion) -> str:
    """Return what is measured, and where."""
    words = question.measure.in_words(question.spec)
    region = question.spec.region
    return f"{words} over the region {region}" if region else words


def axis_title(question: DeclaredQuestion, unit: str) -> str:
    title = question.measure.axis_title(question.spec)
    return f"{title} ({unit})" if unit else title


def comparison_in_words(question: DeclaredQuestion) -> str:
    """Return the comparison like "AV − A − V", or "the rise over intensity"."""
    spec = question.spec
    if spec.names_a_race:
        return f"{spec.both} against {' and '.join(spec.alone or ())}"
    if spec.trend:
        return f"the rise over {spec.trend}"
    words = ""
    for side in question.sides:
        if side.weight < 0:
            words += " − "
        elif words:
            words += " + "
        if abs(side.weight) != 1:
            words += f"{abs(side.weight):g} "
        is_level = isinstance(spec.compare, dict)
        words += f"({side.label})" if is_level else side.label
    return words.strip()


def _where_in_words(spec: QuestionSettings) -> str:
    """Return a clause like ", with flashes = 1 or 2", or "" if the question is not narrowed."""
    clauses = []
    for factor, given in spec.where.items():
        levels = given if isinstance(given, tuple) else (given,)
        words = [level if isinstance(level, str) else f"{level:g}" for level in levels]
        clauses.append(f"{factor} = {' or '.join(words)}")
    return f", with {' and '.join(clauses)}" if clauses else ""


def _claim(question: DeclaredQuestion, effect: Effect | None) -> str:
    """Return what a yes would say. With an `effect`, it gives the direction and the size too."""
    measure = measure_in_words(question)
    trend = question.spec.trend
    labels = [side.label for side in question.sides]
    is_difference = [side.weight for side in question.sides] == [1, -1]

    if not effect or not effect.estimate:
        if trend:
            return f"{measure} changes with {trend}"
        if is_difference:
            return f"{measure} differs between {labels[0]} and {labels[1]}"
        return f"{comparison_in_words(question)} in {measure} differs from 0"

    size = roughly(abs(effect.estimate), effect.unit)
    is_up = effect.estimate > 0
    if trend:
        return f"{measure} {'rises' if is_up else 'falls'} by {size} from the lowest {trend} to the highest"
    if is_difference:
        return f"{measure} is {size} {'higher' if is_up else 'lower'} for {labels[0]} than for {labels[1]}"
    return f"{comparison_in_words(question)} in {measure} is {size} {'above' if is_up else 'below'} 0"


def sentence(question: DeclaredQuestion, effect: Effect | None = None) -> str:
    return f"{capitalized(question.name)}: {_claim(question, effect)}{_where_in_words(question.spec)}."


def finding_of(question: DeclaredQuestion, verdict: Verdict) -> Finding:
    """Put a verdict into words. Only a significant one says which way the effect goes."""
    return Finding(
        key=(question.name,),
        kind="difference",
        text=sentence(question, verdict.effect if verdict.is_significant else None),
        about=f"{capitalized(question.name)}: {comparison_in_words(question)} in {measure_in_words(question)}",
        verdict=verdict,
        evidence="signal" if question.measure.needs_signal else "answers",
    )


def withheld_finding(question: DeclaredQuestion, finding: Finding, reason: Reason) -> Finding:
    """Return a finding without its test, and with a sentence that claims no size. The estimate stays."""
    return replace(finding, text=sentence(question), verdict=finding.verdict.withheld(reason))
