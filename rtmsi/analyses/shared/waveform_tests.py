"""What tests of a waveform against 0 share, whether over trials or over people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rtmsi.analyses.results import merged, not_in_json, optional
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.analyses.shared.requirements import most_usual
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.figures.tables import Table, p_value, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.reasons import Reason
from rtmsi.stats.resampling import runs


@dataclass(frozen=True)
class Peak:
    """Where the waveform is furthest from 0, in standard errors."""

    t: float
    time: float
    value: float
    p_all_channels: float
    speaks_for_array: bool = not_in_json()


@dataclass(frozen=True, kw_only=True)
class WaveformTest:
    channel: str
    significant: bool  # for this channel alone
    p: float | None
    reason: Reason | None  # why there is no test
    window: tuple[float, float] | None = None  # that the verdict covers
    peak: Peak | None = merged()
    runs: list[tuple[float, float]] | None = optional()  # by the published run-length criterion, over all times
    whole_window_p: float | None = None  # over all channels, where the verdict covers less than all times


AnyWaveformTest = TypeVar("AnyWaveformTest", bound=WaveformTest)


def reliable_runs(p: Floats, times: Floats, run_length: float) -> list[tuple[float, float]]:
    """The stretches with p < α that last longer than this (Gondan & Röder, 2006)."""
    samples = int(run_length / (times[1] - times[0]) + 1e-6)
    return [(float(times[start]), float(times[stop - 1])) for start, stop in runs(p < ALPHA, samples)]


def strongest_row(rows: Sequence[AnyWaveformTest]) -> AnyWaveformTest:
    """The channel with the smallest corrected p, or else one with the usual reason why there is none."""
    peaks = {k: row.peak for k, row in enumerate(rows) if row.peak}
    ranks = [(not peak.speaks_for_array, peak.p_all_channels, -abs(peak.t), k) for k, peak in peaks.items()]
    return rows[min(ranks)[-1]] if ranks else most_usual(rows)


def waveform_table(
    title: str, by_name: Mapping[str, Sequence[WaveformTest]], further: Mapping[str, Mapping[str, str]]
) -> Table:
    """`further` gives the columns on place and size: by each one's heading, the cell of each waveform."""
    cells = []
    reasons = []
    has_later = False
    for name, rows in by_name.items():
        if not rows:
            continue
        best = strongest_row(rows)
        counted = [bool(row.runs) for row in rows if row.runs is not None]
        whole = min((row.whole_window_p for row in rows if row.whole_window_p), default=None)
        peak = best.peak
        cells.append(
            [
                name,
                span_ms(best.window) if best.window else "–",
                fixed_sample_verdict("differs from 0", peak.p_all_channels if peak else None, best.reason),
                *(column.get(name, "–") for column in further.values()),
                p_value(whole),
                f"{sum(counted)} of {len(rows)} channels" if counted else "–",
            ]
        )
        reasons.append(best.reason)
        has_later |= whole is not None
    note = "Verdicts are corrected over time and channels. The published run-length criterion is not."
    if has_later:
        note += f" The whole window gives no verdict. {LATER}"
    header = ("Waveform", "Window", "Verdict", *further, "Whole window p", "Run-length criterion")
    return Table(title, header, cells, f"{note} {reasons_note(reasons)}".strip())
