"""The figure of a question on cells: one person's trials, or each person's values."""

from collections.abc import Mapping, Sequence

from rtmsi.analyses.measures.common import wording
from rtmsi.analyses.measures.common.base import DeclaredQuestion, MeasureOutcome
from rtmsi.analyses.measures.common.model import Cells
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.analyses.size_figures import shown_size
from rtmsi.figures.colors import color, faint
from rtmsi.figures.columns import TrialColumn, joined_people_figure, named_axis, trials_figure
from rtmsi.figures.plots import Panel, axis, figure, label, named, points_with_bars
from rtmsi.figures.sizes import size_figure
from rtmsi.figures.tables import capitalized, estimate_in_words, shown_unit
from rtmsi.stats.linear import LinearTest
from rtmsi.stats.psychometric import wilson_interval


def title_of(question: DeclaredQuestion, outcome: MeasureOutcome) -> str:
    title = capitalized(question.name)
    return f"{title} · {outcome.channel}" if outcome.channel else title


def under_verdict(question: DeclaredQuestion, outcome: MeasureOutcome, panel: Panel, provisional: bool) -> Panel:
    """Give a figure the question's title, and its size and verdict as a headline."""
    panel = panel | {"title": title_of(question, outcome)}
    verdict = outcome.finding.verdict
    effect = verdict.effect
    if not effect:
        return panel
    size = estimate_in_words(effect.estimate, effect.interval, effect.unit)
    headline, tone = fixed_sample_headline(size, verdict.p, verdict.reason, provisional)
    return panel | {"headline": headline, "tone": tone}


def trials_by_side(question: DeclaredQuestion, cells: Cells) -> dict[str, list[float]]:
    """Return the values of all trials in each side's conditions, by the side's label."""
    by_side: dict[str, list[float]] = {}
    for side in question.sides:
        by_side[side.label] = []
        for name in side.conditions:
            by_side[side.label] += cells.by_name[name].trial_values
    return by_side


def trials_with_means(
    trials: Mapping[str, list[float]], means: Mapping[str, LinearTest], quantity: str, unit: str
) -> Panel:
    """Draw the trials and the mean of each column. Both mappings are by the columns' names."""
    scale, shown = shown_unit(unit)
    columns = {}
    for name, mean in means.items():
        low, high = mean.interval
        values = [scale * value for value in trials[name]]
        columns[name] = TrialColumn(values, scale * mean.estimate, (scale * low, scale * high))
    return trials_figure("", columns, f"{quantity} ({shown})" if shown else quantity)


def counts_figure(columns: Mapping[str, Sequence[float]], quantity: str) -> Panel:
    """Draw each column's share of trials that scored 1 and not 0, with its count. Names may have lines."""
    data = []
    for name, scores in columns.items():
        count = int(sum(scores))
        share = count / len(scores)
        low, high = wilson_interval(count, len(scores))
        tick = f"{label(name)}\n{count} of {len(scores)}".replace("\n", "<br>")
        bar = {"type": "bar", "x": [tick], "y": [share], "width": 0.5, "marker": {"color": faint(color(name), 0.35)}}
        data.append(named(bar, ""))
        data.append(points_with_bars([tick], [share], [low], [high], name, color(name)))
    yaxis = axis(quantity, range=[0, 1.03])
    saved_as = {"xaxis": "Trials"}
    panel = figure("", data, xaxis=named_axis(len(columns)), yaxis=yaxis, showlegend=False, meta=saved_as)
    return panel | {"note": "Each share has Wilson's 95% interval."}


def people_on_sides(
    question: DeclaredQuestion, outcome: MeasureOutcome, by_side: Mapping[str, Mapping[str, float]], unit: str
) -> Panel | None:
    """Draw each subject's value on each side. With one side, those values are the sizes themselves."""
    if len(by_side) == 1:
        size = shown_size(outcome.finding)
        return size_figure("", size) if size else None
    scale, shown = shown_unit(unit)
    columns = {}
    for name, by_subject in by_side.items():
        columns[name] = {subject: scale * value for subject, value in by_subject.items()}
    return joined_people_figure("", columns, wording.axis_title(question, shown))
