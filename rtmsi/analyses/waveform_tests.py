"""What tests of a waveform against 0 share, whether over trials or over people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rtmsi.analyses.results import merged
from rtmsi.arrays import Floats
from rtmsi.figures.tables import Table, number, one_look_verdict, place
from rtmsi.stats.resampling import runs
from rtmsi.stats.sequential import ALPHA


@dataclass(frozen=True)
class Peak:
    """Where the waveform is furthest from 0, in standard errors."""

    t: float
    time: float
    value: float
    runs: list[tuple[float, float]]  # by the published run-length criterion
    p_all_channels: float


@dataclass(frozen=True, kw_only=True)
class WaveformTest:
    channel: str
    significant: bool  # for this channel alone
    p: float | None
    reason: str | None  # why there is no test
    peak: Peak | None = merged()


Row = TypeVar("Row", bound=WaveformTest)


def reliable_runs(p: Floats, times: Floats, run_length: float) -> list[tuple[float, float]]:
    """The stretches with p < α that last longer than this (Gondan & Röder, 2006)."""
    samples = int(run_length / (times[1] - times[0]) + 1e-6)
    return [(float(times[start]), float(times[stop - 1])) for start, stop in runs(p < ALPHA, samples)]


def strongest_row(rows: Sequence[Row]) -> Row:
    """The channel with the smallest corrected p, or the first if none was tested."""
    ranks = [(row.peak.p_all_channels, -abs(row.peak.t), k) for k, row in enumerate(rows) if row.peak]
    return rows[min(ranks)[2]] if ranks else rows[0]


def waveform_table(title: str, by_name: Mapping[str, Sequence[WaveformTest]]) -> Table:
    cells = []
    for name, rows in by_name.items():
        if not rows:
            continue
        best = strongest_row(rows)
        if peak := best.peak:
            verdict = one_look_verdict("differs from 0", peak.p_all_channels, None)
            published = f"{sum(bool(row.peak and row.peak.runs) for row in rows)} of {len(rows)} channels"
            cells.append([name, verdict, place(best.channel, peak.time), number(peak.value, 2), published])
        else:
            cells.append([name, str(best.reason), "–", "–", "–"])
    note = "Verdicts are corrected over time and channels. The published run-length criterion is not."
    return Table(title, ("Waveform", "Verdict", "Strongest", "Value", "Run-length criterion"), cells, note)
