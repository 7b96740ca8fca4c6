"""The five-step bootstrap on the page and in the report."""

from collections.abc import Iterator

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult, rows
from rtmsi.analyses.page_parts import CONTRASTS, INTERACTION, Choice, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import Planned, Results, Sections, planned_for_pairs
from rtmsi.engine.plan import Plan
from rtmsi.figures.plots import MUTED, Panel, axis, color, faint, figure, line, series, waiting
from rtmsi.figures.tables import MOST_ROWS, Table, number, span_ms
from rtmsi.stats.bootstrap import SNR_FLOOR


def percentile_table(results: Results) -> Table:
    clearest = sorted(rows(results), key=lambda row: -row.checks.snr if row.checks else 0)[:MOST_ROWS]
    cells = []
    for row in clearest:
        if checks := row.checks:
            percentiles = (number(row.percentile, 1), number(checks.percentile_with_noise, 1))
            snr = f"{checks.snr:.2f}" if checks.snr_enough else f"{checks.snr:.2f} (too low)"
            cells.append([row.redundant, row.channel, *percentiles, snr, number(checks.rt_r, 2)])
    if clearest and not cells:
        cells.append([clearest[0].redundant, "–", str(clearest[0].reason), "–", "–", "–"])
    header = ("Pair", "Channel", "Percentile", "With noise", "(S+N)/N", "r with RT")
    note = f"The clearest channels; (S+N)/N should reach {SNR_FLOOR}. This is no verdict: see the additive model."
    return Table(results.titled("Five-step bootstrap, as published"), header, cells, note)


def histogram(results: Results, selection: Selection) -> Panel:
    title, found = "Five-step bootstrap", results.tested(BootstrapResult)
    if not found or not found.by_pair:
        return waiting(title)
    pair = selection.condition if selection.condition in found.by_pair else next(iter(found.by_pair))
    row = found.by_pair[pair][selection.channel]
    if not (checks := row.checks):
        return waiting(title)
    counts, edges = checks.histogram
    marker = {"color": faint(MUTED, 0.6), "line": {"width": 0}}
    centres = edges[1:] / 2 + edges[:-1] / 2
    sums = {"type": "bar", "x": series(centres), "y": counts.tolist(), "name": "Sums", "marker": marker}
    return figure(
        f"{title} · {row.channel}, {row.frequency:g} Hz",
        [sums, line([checks.observed] * 2, [0, counts.max()], pair, color(results.totals, pair), 3)],
        f"Percentile {row.percentile:.1f} · (S+N)/N {checks.snr:.2f}",
        xaxis=axis("Amplitude over the baseline"),
        yaxis=axis("Draws"),
        bargap=0,
    )


def page(results: Results) -> PagePart:
    if not results.totals.plan.analysis.bootstrap:
        return PagePart()
    return PagePart(
        [
            Slot(INTERACTION, 5, histogram, role="guest", tested=True),
            Slot(CONTRASTS, 2, as_panel(percentile_table), role="guest", tested=True),
        ]
    )


def report(results: Results, select: Select) -> Sections:
    return {"Interactions": [percentile_table(results), histogram(results, select(INTERACTION, Choice()))]}


def methods(results: Results) -> Iterator[str]:
    if (spec := results.totals.plan.analysis.bootstrap) and any(row.checks for row in rows(results)):
        yield (
            f"The five-step bootstrap took the {spec.extreme}imum at {spec.frequency:g} Hz over "
            f"{span_ms(spec.window)} ({spec.draws:,} draws)."
        )


def planned(plan: Plan) -> Iterator[Planned]:
    if plan.analysis.bootstrap:
        yield planned_for_pairs("Five-step bootstrap", plan)
