"""The five-step bootstrap on the page and in the report."""

from collections.abc import Iterator

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult, BootstrapRow, rows
from rtmsi.analyses.bootstrap.induced import induced_figures
from rtmsi.analyses.page_parts import Choice, PagePart, Select, Selection, Slot, Suggestion, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections, check_line_for_pairs
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.colors import MUTED, color, faint
from rtmsi.figures.plots import Panel, axis, figure, line, series, waiting
from rtmsi.figures.tables import MOST_ROWS, Table, number, span_ms
from rtmsi.stats.bootstrap import SNR_FLOOR

VIEW = "Bootstrap"


def _snr(row: BootstrapRow) -> float:
    return row.checks.snr if row.checks else 0.0


def percentile_table(results: Results) -> Table:
    clearest = sorted(rows(results), key=_snr, reverse=True)[:MOST_ROWS]
    cells = []
    for row in clearest:
        checks = row.checks
        if not checks:
            continue
        percentile = number(row.percentile, 1)
        with_noise = number(checks.percentile_with_noise, 1)
        snr = f"{checks.snr:.2f}" if checks.snr_enough else f"{checks.snr:.2f} (too low)"
        cells.append([row.redundant, row.channel, percentile, with_noise, snr, number(checks.rt_r, 2)])
    if clearest and not cells:  # No channel was tested, so one line says why.
        cells.append([clearest[0].redundant, "–", str(clearest[0].reason), "–", "–", "–"])

    header = ("Pair", "Channel", "Percentile", "With noise", "(S+N)/N", "r with RT")
    note = f"The clearest channels; (S+N)/N should reach {SNR_FLOOR}. This is no verdict: see the additive model."
    return Table(results.titled("Five-step bootstrap, as published"), header, cells, note)


def histogram(results: Results, selection: Selection) -> Panel:
    """Draw the bootstrap's sums, with a line at the pair's own mean."""
    title = "Five-step bootstrap"
    result = results.tested(BootstrapResult)
    layout = results.totals.layout
    if not result or not result.by_pair or not layout:
        return waiting(title)
    first_pair_rows = next(iter(result.by_pair.values()))
    row = result.by_pair.get(selection.condition, first_pair_rows)[selection.channel]
    checks = row.checks
    if not checks:
        return waiting(title)

    counts, edges = checks.histogram
    marker = {"color": faint(MUTED, 0.6), "line": {"width": 0}}
    centres = edges[1:] / 2 + edges[:-1] / 2
    sums = {"type": "bar", "x": series(centres), "y": counts.tolist(), "name": "Sums", "marker": marker}
    hue = color(row.redundant)
    observed = line([checks.observed, checks.observed], [0, counts.max()], row.redundant, hue, 3)
    return figure(
        f"{title} · {row.channel}, {row.frequency:g} Hz",
        [sums, observed],
        f"Percentile {row.percentile:.1f} · (S+N)/N {checks.snr:.2f}",
        xaxis=axis(f"Amplitude over the baseline ({layout.units[selection.channel]})"),
        yaxis=axis("Draws (count)"),
        bargap=0,
    )


def _clearest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    """Suggest the pair and the channel with the highest signal-to-noise ratio, which head the table."""
    layout = results.totals.layout
    if view != VIEW or not layout:
        return None
    candidates = [row for row in rows(results) if row.checks and choice.condition in (None, row.redundant)]
    if not candidates:
        return None
    best = max(candidates, key=_snr)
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
    result = results.tested(BootstrapResult)
    figures = []
    if result and selection.condition in result.induced:
        figures = induced_figures(result.induced[selection.condition], selection.channel)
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
