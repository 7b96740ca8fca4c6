"""The five-step bootstrap on the page and in the report."""

from collections.abc import Iterator

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult, rows
from rtmsi.analyses.bootstrap.induced import induced_figures
from rtmsi.analyses.page_parts import Choice, PagePart, Select, Selection, Slot, Suggestion, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections, check_line_for_pairs
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import MUTED, Panel, axis, color, faint, figure, line, series, waiting
from rtmsi.figures.tables import MOST_ROWS, Table, number, span_ms
from rtmsi.stats.bootstrap import SNR_FLOOR

VIEW = "Bootstrap"


def percentile_table(results: Results) -> Table:
    clearest = sorted(rows(results), key=lambda row: -row.checks.snr if row.checks else 0)[:MOST_ROWS]
    cells = []
    for row in clearest:
        checks = row.checks
        if checks:
            percentiles = (number(row.percentile, 1), number(checks.percentile_with_noise, 1))
            snr = f"{checks.snr:.2f}" if checks.snr_enough else f"{checks.snr:.2f} (too low)"
            cells.append([row.redundant, row.channel, *percentiles, snr, number(checks.rt_r, 2)])
    if clearest and not cells:
        cells.append([clearest[0].redundant, "–", str(clearest[0].reason), "–", "–", "–"])
    header = ("Pair", "Channel", "Percentile", "With noise", "(S+N)/N", "r with RT")
    note = f"The clearest channels; (S+N)/N should reach {SNR_FLOOR}. This is no verdict: see the additive model."
    return Table(results.titled("Five-step bootstrap, as published"), header, cells, note)


def histogram(results: Results, selection: Selection) -> Panel:
    title = "Five-step bootstrap"
    found = results.tested(BootstrapResult)
    layout = results.totals.layout
    if not found or not found.by_pair or not layout:
        return waiting(title)
    pair = selection.condition if selection.condition in found.by_pair else next(iter(found.by_pair))
    row = found.by_pair[pair][selection.channel]
    checks = row.checks
    if not checks:
        return waiting(title)
    counts, edges = checks.histogram
    marker = {"color": faint(MUTED, 0.6), "line": {"width": 0}}
    centres = edges[1:] / 2 + edges[:-1] / 2
    sums = {"type": "bar", "x": series(centres), "y": counts.tolist(), "name": "Sums", "marker": marker}
    return figure(
        f"{title} · {row.channel}, {row.frequency:g} Hz",
        [sums, line([checks.observed] * 2, [0, counts.max()], pair, color(results.totals, pair), 3)],
        f"Percentile {row.percentile:.1f} · (S+N)/N {checks.snr:.2f}",
        xaxis=axis(f"Amplitude over the baseline ({layout.units[selection.channel]})"),
        yaxis=axis("Draws (count)"),
        bargap=0,
    )


def _clearest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    """The first row of the table."""
    found = [(row.checks.snr, row) for row in rows(results) if row.checks and choice.condition in (None, row.redundant)]
    if view != VIEW or not found or not (layout := results.totals.layout):
        return None
    _, best = max(found, key=lambda item: item[0])
    return Suggestion(Choice(best.redundant, layout.names.index(best.channel)))


def page(results: Results) -> PagePart:
    if not results.totals.plan.analysis.bootstrap:
        return PagePart()
    return PagePart(
        [
            Slot(VIEW, 0, histogram, tested=True),
            Slot(VIEW, 1, as_panel(percentile_table), tested=True),
        ],
        strongest=_clearest,
    )


def report(results: Results, select: Select) -> Sections:
    selection = select(VIEW, Choice())
    found = results.tested(BootstrapResult)
    induced = found.induced.get(selection.condition) if found else None
    figures = induced_figures(induced, selection.channel) if induced else []
    return {"Interactions": [percentile_table(results), *figures, histogram(results, selection)]}


def methods(results: Results) -> Iterator[str]:
    spec = results.totals.plan.analysis.bootstrap
    if spec and any(row.checks for row in rows(results)):
        yield (
            f"The five-step bootstrap (Senkowski et al., 2007) took the {spec.extreme}imum at {spec.frequency:g} Hz "
            f"over {span_ms(spec.window)} ({spec.draws:,} draws)."
        )


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.analysis.bootstrap:
        yield check_line_for_pairs("Five-step bootstrap", plan)
