"""Induced oscillations over people: a verdict on their power, and Senkowski's χ² on the bootstrap's percentiles."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.bootstrap.induced import Induced, induced_figures
from rtmsi.analyses.protocol import GroupResult, Person, interacting_in
from rtmsi.analyses.results import optional
from rtmsi.analyses.shared.confounds import IN_BLOCKS
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, number, p_value, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reason_in_words, reasons_note
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.groups import mean_with_interval, percentile_chi_square
from rtmsi.stats.order import is_counterbalanced
from rtmsi.stats.resampling import people_sign_flips, permutation_p, with_identity_flip

_METHOD = (
    "Induced power was the wavelet power about each condition's mean, over its baseline. The pair had to exceed the "
    "sum of its parts and each part on one channel, each corrected over channels. It had to exceed the sum by more "
    "than the baseline's power, which no drop that is common to all stimuli can explain."
)
_DEEPEST_DROP = 1.0  # all of the baseline's power
_COMMON_DROP = Reason(
    Cause.COMMON_DROP,
    "the pair exceeds the sum by less than the baseline's power. A drop of the ongoing rhythm after any "
    "stimulus, hidden under each sense's own burst, would give that too",
)


@dataclass(frozen=True)
class ChiSquareRow:
    redundant: str
    channel: str
    n: int
    reason: Reason | None
    counts: tuple[int, int, int] | None = optional()  # under 2.5, between, over 97.5
    chi2: float | None = optional()
    p: float | None = optional()


@dataclass(frozen=True)
class InducedRow:
    redundant: str
    frequency: float
    n: int
    significant: bool
    p: float | None
    reason: Reason | None
    channel: str  # the clearest
    estimate: float  # the pair's power less the sum's, as a share of the baseline's
    estimate_ci: tuple[float, float]


def analyze_people(people: Sequence[Person]) -> GroupResult:
    percentiles = defaultdict(list)
    kept = [own for person in people if (own := person.of(BootstrapResult))]
    for row in (row for own in kept for of_pair in own.by_pair.values() for row in of_pair):
        if row.percentile is not None:
            percentiles[row.redundant, row.channel].append(row.percentile)
    rows = [_test(redundant, channel, each) for (redundant, channel), each in percentiles.items()]
    found = GroupResult({"chi_square": rows}, [_table(rows)])
    kept = [own for own in kept if not own.is_intracranial]  # contacts of one name lie elsewhere in each patient
    for name in dict.fromkeys(name for own in kept for name in own.induced):
        found = _with_induced(found, name, [own for own in kept if name in own.induced], interacting_in(people, name))
    return found


def _stacked(people: Sequence[Induced], channels: Sequence[str]) -> list[Induced]:
    """Those whose planes are laid out as the first's, on these channels."""
    alike = [own for own in people if own.planes.shape[2:] == people[0].planes.shape[2:]]
    rows = [[own.channels.index(name) for name in channels] for own in alike]
    return [
        replace(
            own,
            channels=list(channels),
            units=[own.units[k] for k in its],
            planes=own.planes[:, its],
            power=own.power[:, its],
        )
        for own, its in zip(alike, rows, strict=True)
    ]


def _p_of_each_channel(power: Floats, drop: float = 0.0) -> Floats:
    """From people × (A, V, AV) × channels. The pair must exceed the sum, and each part too.

    A drop that any stimulus causes is in the sum twice, and lifts the pair over it by the drop's size. The pair must
    exceed the sum by this `drop`.
    """
    first, second, both = np.nan_to_num(power).transpose(1, 0, 2)
    flips = with_identity_flip(people_sign_flips(len(power)))
    p_values = []
    for excess in (both - first - second - drop, both - first, both - second):
        ratios = flips @ (excess / np.maximum(np.linalg.norm(excess, axis=0), 1e-30))
        p_values.append(permutation_p(ratios[1:].max(axis=1, keepdims=True), ratios[0]))
    return np.asarray(np.max(p_values, axis=0))


def _with_induced(found: GroupResult, name: str, kept: Sequence[BootstrapResult], who: str) -> GroupResult:
    everyone = [own.induced[name] for own in kept]
    channels = [channel for channel in everyone[0].channels if all(channel in own.channels for own in everyone)]
    if not channels:
        return found
    people = _stacked(everyone, channels)
    first = people[0]
    power = np.array([own.power for own in people])
    excess = np.nan_to_num(power[:, 2] - power[:, 0] - power[:, 1])
    reason = too_few_people(len(people)) or (
        None if is_counterbalanced([own.lateness[name] for own in kept]) else IN_BLOCKS
    )
    p_values = np.ones(len(channels)) if reason else _p_of_each_channel(power)
    best = min(range(len(channels)), key=lambda k: (p_values[k], -excess[:, k].mean()))
    if p_values[best] <= ALPHA:
        beyond_any_drop = _p_of_each_channel(power, _DEEPEST_DROP)
        if beyond_any_drop.min() > ALPHA:
            reason = _COMMON_DROP
        else:
            p_values = np.maximum(p_values, beyond_any_drop)
            best = min(range(len(channels)), key=lambda k: (p_values[k], -excess[:, k].mean()))
    p = None if reason else float(p_values[best])
    mean, interval = mean_with_interval(excess[:, best].tolist())
    row = InducedRow(
        name, first.spec.frequency, len(people), p is not None and p <= ALPHA, p, reason, channels[best], mean, interval
    )

    summed = " + ".join(first.pair.singles)
    text = f"{who} interact: {name} induces more power at {row.frequency:g} Hz than {summed}"
    text += f", most clearly at {row.channel}." if row.significant else "."
    about = f"The induced power of {name} over that of {summed}, as a share of the baseline's,"
    smallest_p = 1 / (1 + len(people_sign_flips(len(people))))
    verdict = Verdict(n=len(people), p=p, reason=reason, effect=Effect(mean, interval, ""), smallest_p=smallest_p)
    finding = Finding(
        key=("induced", name), kind="interaction", text=text, about=about, verdict=verdict, primary=kept[0].is_main
    )
    cells = [
        name,
        span_ms(first.spec.window),
        fixed_sample_verdict("more than the sum", p, reason),
        row.channel if row.significant else "–",
    ]
    table = Table(
        f"Induced power at {row.frequency:g} Hz",
        ("Pair", "Window", "Verdict", "Strongest"),
        [cells],
        reasons_note([reason]),
    )
    counts = np.maximum(np.sum([~np.isnan(own.planes) for own in people], axis=0), 1)
    figures = induced_figures(replace(first, planes=np.nansum([own.planes for own in people], axis=0) / counts), best)
    return replace(
        found,
        rows={**found.rows, "induced": [*found.rows.get("induced", ()), row]},
        tables=[table, *found.tables],
        main_figures=[*found.main_figures, *figures * kept[0].is_main],
        figures=[*found.figures, *figures * (not kept[0].is_main)],
        findings=[*found.findings, finding],
        methods=[_METHOD],
    )


def _test(redundant: str, channel: str, percentiles: Sequence[float]) -> ChiSquareRow:
    reason = too_few_people(len(percentiles))
    if reason:
        return ChiSquareRow(redundant, channel, len(percentiles), reason)
    return ChiSquareRow(redundant, channel, len(percentiles), None, *percentile_chi_square(percentiles))


def _table(rows: Sequence[ChiSquareRow]) -> Table:
    cells = []
    for row in sorted(rows, key=lambda row: row.p or 0)[:MOST_ROWS]:
        counts = " / ".join(map(str, row.counts or ()))
        if not counts and row.reason:
            counts = reason_in_words(row.reason)
        cells.append([row.redundant, row.channel, counts, number(row.chi2, 1), p_value(row.p)])
    header = ("Pair", "Channel", "Low / between / high", "χ²", "p")
    return Table("Bootstrap percentiles (χ²)", header, cells, SMALLEST_P_NOTE)
