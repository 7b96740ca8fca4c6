"""The paradigm's own questions in the terminal, on the page and in the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtmsi.analyses.erp.figures import difference_figure, map_figure
from rtmsi.analyses.erp.words import erp_methods
from rtmsi.analyses.page_parts import PagePart, Select, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.questions import wording
from rtmsi.analyses.questions.result import QuestionRow, drawn_sides, rows
from rtmsi.analyses.results import one_look_headline
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.comparisons import sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_THE_SIGNAL
from rtmsi.engine.layout import Layout
from rtmsi.figures.plots import (
    PALETTE,
    Panel,
    answering,
    axis,
    figure,
    label,
    points_with_bars,
    rule,
    waiting,
)
from rtmsi.figures.tables import (
    Highlight,
    Table,
    as_share,
    capitalized,
    estimate_in_words,
    one_look_verdict,
    reasons_note,
)

VIEW = "Questions"
_MOST_ON_THE_PAGE = 3
_SHARES = ("accuracy", "share", "phase_concentration")
GAIN_METHOD = (
    "The redundancy gain was the faster single condition's mean RT less the pair's. It had to hold both as it is and "
    "with the faster condition chosen on one half of the trials and measured on the other. Their mean is given."
)
_METHODS = {
    "rt": "Mean RTs of correct answers within the window were compared by Welch's (1947) t, corrected for skew.",
    "gain": f"{GAIN_METHOD} Each was tested by Welch's t.",
    "error": "Pointing errors along the horizontal were compared by Welch's t, with Hall's (1992) correction for skew.",
    "accuracy": "Shares were compared by the adjusted Wald test (Price & Bonett, 2004).",
    "share": "Shares were compared by the adjusted Wald test (Price & Bonett, 2004).",
    "dprime": "d′ took the log-linear correction (Hautus, 1995), and was compared by its large-sample variance.",
    "midpoint": "Curves were compared by the normal approximation to their posteriors.",
    "width": "Curves were compared by the normal approximation to their posteriors.",
    "amplitude": "Steady amplitudes were read along the conditions' shared, whitened map, and compared by Welch's t.",
    "phase_concentration": "Phase concentrations were taken over equal numbers of trials, and compared by Welch's t.",
}


def shown_unit(unit: str) -> tuple[float, str]:
    return (1000, "ms") if unit == "s" else (1, unit)


def table(found: Sequence[QuestionRow]) -> Table:
    cells = []
    for row in found:
        verdict = one_look_verdict("violated" if row.measure == "race" else "differs", row.p, row.reason)
        if row.sequential_at:
            verdict = Highlight(f"{verdict}; sequentially after {row.sequential_at} trials each")
        size = estimate_in_words(row.estimate, row.estimate_ci, row.unit or "")
        cells.append([row.question, row.measure.replace("_", " "), row.comparison, size, verdict])
    header = ("Question", "Measure", "Comparison", "Estimate (95% interval)", "Verdict, for itself")
    return Table("Your questions", header, cells, reasons_note(row.reason for row in found))


def question_figure(row: QuestionRow, paradigm: Paradigm, provisional: bool = False) -> Panel:
    """The measure on each side. An ERP shows its waveforms, and a race its estimate."""
    spec = paradigm.questions[row.question]
    reading = row.reading
    title = capitalized(row.question) + (f" · {row.channel}" if row.channel else "")
    if reading.erp:
        sides = sides_of(paradigm, spec)
        drawn = drawn_sides(sides, reading.erp) if spec.compare or spec.trend else None
        verdict = replace(reading.erp, p=row.p, reason=row.reason)
        return difference_figure(capitalized(row.question), verdict, drawn, provisional) or waiting(title)
    if row.estimate is None or row.estimate_ci is None:
        return waiting(title)
    headline, tone = one_look_headline(
        estimate_in_words(row.estimate, row.estimate_ci, row.unit or ""), row.p, row.reason, provisional
    )
    scale, unit = shown_unit(row.unit or "")
    points = {name: (own.estimate, *own.interval) for name, own in reading.by_side.items()}
    if spec.measure in _SHARES:
        points = {name: (mean, *as_share((low, high))) for name, (mean, low, high) in points.items()}
    points = points or {row.comparison: (row.estimate, *row.estimate_ci)}
    value, low, high = ([scale * point[k] for point in points.values()] for k in range(3))
    data = points_with_bars(list(map(label, points)), value, low, high, row.question, PALETTE[0])
    quantity = wording.quantity(spec, unit)
    return figure(
        title,
        [data | {"mode": "lines+markers" if spec.trend else "markers"}],
        headline,
        tone,
        xaxis={"type": "category", "range": [-0.6, len(points) - 0.4]},
        yaxis=axis(quantity.replace("D′", "d′")),
        shapes=[rule("y", 0)] * (len(points) == 1),
        showlegend=False,
    ) | {"note": "Bars are 95% intervals."}


def figures(results: Results) -> list[Panel]:
    paradigm = results.totals.plan.design
    if not paradigm:
        return []
    return [answering(question_figure(row, paradigm, results.provisional), row.question) for row in rows(results)]


def erp_maps(row: QuestionRow, layout: Layout | None) -> list[Panel]:
    """Return the map of an ERP's difference, if one was found over the array."""
    if not row.significant or not row.reading.erp or not layout:
        return []
    panel = map_figure(capitalized(row.question), row.reading.erp, layout)
    return [panel] if panel else []


def page(results: Results) -> PagePart:
    paradigm = results.totals.plan.design
    if not paradigm or not paradigm.questions:
        return PagePart()

    def slot(k: int) -> Slot:
        return Slot(VIEW, k, lambda results, _: figures(results)[k], tested=True, changes_with=results.totals.version)

    slots = list(map(slot, range(min(len(paradigm.questions), _MOST_ON_THE_PAGE))))
    whole = as_panel(lambda results: table(rows(results))._replace(title=results.titled("Your questions")))
    return PagePart([*slots, Slot(VIEW, 3, whole, columns=3, tested=True, changes_with=results.totals.version)])


def report(results: Results, _: Select) -> Sections:
    maps = [panel for row in rows(results) for panel in erp_maps(row, results.totals.layout)]
    return {"Your questions": [table(rows(results)), *figures(results), *maps]}


def methods(results: Results) -> Iterator[str]:
    for row in rows(results):
        if row.p is not None and row.measure in _METHODS:
            yield _METHODS[row.measure]
        if row.p is not None and row.reading.erp:
            yield from erp_methods([row.reading.erp])


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    for name, spec in plan.design.questions.items() if plan.design else ():
        assert plan.design
        detail = f"a race of {spec.both}"
        if spec.measure != "race":
            comparison = wording.comparison_in_words(spec, sides_of(plan.design, spec))
            detail = f"{comparison} in {wording.measure_in_words(spec)}"
        yield CheckLine(f"Question {name}", detail, needs_signal=spec.measure in OF_THE_SIGNAL)
