"""Induced oscillations over people: a verdict on their power, and Senkowski's χ² on the bootstrap's percentiles."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.bootstrap.induced import induced_figures
from rtmsi.analyses.bootstrap.induced_verdict import METHOD, GroupInduced, judge_induced
from rtmsi.analyses.protocol import GroupResult, Person, interacting_in
from rtmsi.analyses.results import optional
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.verdict import Finding
from rtmsi.figures.columns import joined_people_figure
from rtmsi.figures.plots import Panel, answering, with_note
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, number, p_value, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reason_in_words, reasons_note
from rtmsi.reasons import Reason
from rtmsi.stats.groups import percentile_chi_square


@dataclass(frozen=True, kw_only=True)
class ChiSquareRow:
    redundant: str
    channel: str
    n: int
    reason: Reason | None
    counts: tuple[int, int, int] | None = optional()  # under 2.5, between, over 97.5
    chi2: float | None = optional()
    p: float | None = optional()


@dataclass(frozen=True, kw_only=True)
class InducedRow:
    redundant: str
    frequency: float
    n: int
    significant: bool
    p: float | None
    reason: Reason | None
    channel: str  # the clearest
    estimate: float  # the pair's power less the sum's, as a share of the baseline's
    estimate_ci: tuple[float, float] | None


def analyze_people(people: Sequence[Person]) -> GroupResult:
    results = {}
    for person in people:
        result = person.of(BootstrapResult)
        if result:
            results[person.subject] = result
    chi_square_rows = _chi_square_rows(list(results.values()))
    group_result = GroupResult(rows={"chi_square": chi_square_rows}, tables=[_chi_square_table(chi_square_rows)])

    # Contacts of one name lie elsewhere in each patient.
    on_the_scalp = {subject: result for subject, result in results.items() if not result.is_intracranial}
    is_primary: dict[str, bool] = {}  # by pair
    for result in on_the_scalp.values():
        for redundant in result.induced:
            is_primary.setdefault(redundant, result.is_primary)
    for redundant, primary in is_primary.items():
        induced = judge_induced(redundant, on_the_scalp)
        if induced:
            finding = _induced_finding(induced, interacting_in(people, redundant), primary)
            group_result = _with_induced(group_result, induced, finding)
    return group_result


def _people_figure(induced: GroupInduced) -> Panel:
    """Draw each person's induced power: the sum of that of the parts, and that of the pair."""
    pair = induced.average.pair
    sums = {}
    together = {}
    for subject, (first, second, both) in induced.held_out_power.items():
        sums[subject] = first + second
        together[subject] = both
    title = f"Induced power at {induced.average.spec.frequency:g} Hz, in each person"
    columns = {" + ".join(pair.singles): sums, pair.redundant: together}
    panel = joined_people_figure(title, columns, "Gain in power (share of baseline)")
    return with_note(panel, "Each is measured on the channel that is clearest in the other people.")


def _with_induced(result: GroupResult, induced: GroupInduced, finding: Finding) -> GroupResult:
    """Add one pair's induced power to the group's result. The report opens with the figures of a primary question."""
    figures = [answering(_people_figure(induced), finding.name), *induced_figures(induced.average, induced.best)]
    if finding.primary:
        result = replace(result, main_figures=[*result.main_figures, *figures])
    else:
        result = replace(result, figures=[*result.figures, *figures])
    rows = [*result.rows.get("induced", ()), _induced_row(induced)]
    return replace(
        result,
        rows={**result.rows, "induced": rows},
        tables=[_induced_table(induced), *result.tables],
        findings=[*result.findings, finding],
        methods=[METHOD],
    )


def _induced_finding(induced: GroupInduced, interacting: str, primary: bool) -> Finding:
    redundant = induced.average.pair.redundant
    summed = " + ".join(induced.average.pair.singles)
    where = f", most clearly at {induced.best_channel}" if induced.verdict.is_significant else ""
    frequency = induced.average.spec.frequency
    return Finding(
        key=("induced", redundant),
        kind="interaction",
        text=f"{interacting} interact: {redundant} induces more power at {frequency:g} Hz than {summed}{where}.",
        about=f"The cross-validated excess in power of {redundant} over {summed}, as a share of the baseline's,",
        scope=f"the induced power of {redundant} at {frequency:g} Hz against that of {summed}",
        size_name="Excess",
        verdict=induced.verdict,
        primary=primary,
    )


def _induced_row(induced: GroupInduced) -> InducedRow:
    verdict = induced.verdict
    assert verdict.effect and verdict.n
    return InducedRow(
        redundant=induced.average.pair.redundant,
        frequency=induced.average.spec.frequency,
        n=verdict.n,
        significant=verdict.is_significant,
        p=verdict.p,
        reason=verdict.reason,
        channel=induced.best_channel,
        estimate=verdict.effect.estimate,
        estimate_ci=verdict.effect.interval,
    )


def _induced_table(induced: GroupInduced) -> Table:
    verdict = induced.verdict
    spec = induced.average.spec
    cells = [
        induced.average.pair.redundant,
        span_ms(spec.window),
        fixed_sample_verdict("more than the sum", verdict.p, verdict.reason),
        induced.best_channel if verdict.is_significant else "–",
    ]
    header = ("Pair", "Window", "Verdict", "Strongest")
    return Table(f"Induced power at {spec.frequency:g} Hz", header, [cells], reasons_note([verdict.reason]))


def _chi_square_rows(results: Sequence[BootstrapResult]) -> list[ChiSquareRow]:
    """Test people's percentiles for each pair and channel."""
    percentiles_by_place = defaultdict(list)
    for result in results:
        for person_row in result.rows:
            if person_row.percentile is not None:
                percentiles_by_place[person_row.redundant, person_row.channel].append(person_row.percentile)

    rows = []
    for (redundant, channel), percentiles in percentiles_by_place.items():
        n = len(percentiles)
        row = ChiSquareRow(redundant=redundant, channel=channel, n=n, reason=too_few_people(n))
        if not row.reason:
            test = percentile_chi_square(percentiles)
            row = replace(row, counts=test.counts, chi2=test.chi2, p=test.p)
        rows.append(row)
    return rows


def _chi_square_table(rows: Sequence[ChiSquareRow]) -> Table:
    by_p = sorted(rows, key=lambda row: row.p or 0)
    cells = []
    for row in by_p[:MOST_ROWS]:
        counts = " / ".join(map(str, row.counts or ()))
        if row.reason:
            counts = reason_in_words(row.reason)
        cells.append([row.redundant, row.channel, counts, number(row.chi2, 1), p_value(row.p)])
    header = ("Pair", "Channel", "Low / between / high", "χ²", "p")
    return Table("Bootstrap percentiles (χ²)", header, cells, SMALLEST_P_NOTE)
