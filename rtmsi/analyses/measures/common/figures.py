"""The figure of a question whose answer is a few numbers with their intervals."""

from collections.abc import Mapping

from rtmsi.analyses.measures.common import wording
from rtmsi.analyses.measures.common.base import DeclaredQuestion, MeasureOutcome
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.figures.colors import color
from rtmsi.figures.plots import Panel, axis, figure, label, points_with_bars, rule
from rtmsi.figures.tables import capitalized, estimate_in_words

Point = tuple[float, float, float]  # a value, and the two ends of its interval


def shown_unit(unit: str) -> tuple[float, str]:
    """Return the factor and the unit in which values are drawn."""
    return (1000, "ms") if unit == "s" else (1, unit)


def title_of(question: DeclaredQuestion, outcome: MeasureOutcome) -> str:
    title = capitalized(question.name)
    return f"{title} · {outcome.channel}" if outcome.channel else title


def points_figure(
    question: DeclaredQuestion, outcome: MeasureOutcome, points: Mapping[str, Point], provisional: bool
) -> Panel | None:
    """Draw these points under the question's verdict. With no points, draw its estimate."""
    verdict = outcome.finding.verdict
    effect = verdict.effect
    if not effect or not effect.interval:
        return None
    if not points:
        points = {wording.comparison_in_words(question): (effect.estimate, *effect.interval)}
    scale, unit = shown_unit(effect.unit)
    values = [scale * value for value, _, _ in points.values()]
    lows = [scale * low for _, low, _ in points.values()]
    highs = [scale * high for _, _, high in points.values()]
    trace = points_with_bars([label(name) for name in points], values, lows, highs, question.name, color(question.name))
    trace["mode"] = "lines+markers" if question.spec.trend else "markers"

    size = estimate_in_words(effect.estimate, effect.interval, effect.unit)
    headline, tone = fixed_sample_headline(size, verdict.p, verdict.reason, provisional)
    panel = figure(
        title_of(question, outcome),
        [trace],
        headline,
        tone,
        xaxis={"type": "category", "range": [-0.6, len(points) - 0.4]},
        yaxis=axis(wording.axis_title(question, unit)),
        shapes=[rule("y", 0)] if len(points) == 1 else [],
        showlegend=False,
    )
    return panel | {"note": "Bars are 95% intervals."}
