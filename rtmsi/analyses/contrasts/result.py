"""The contrasts' result: each one's verdict, and a row for each of its channels."""

from dataclasses import dataclass

from rtmsi.analyses.erp.result import ErpResult, OnChannel
from rtmsi.analyses.erp.row import ErpRow, erp_row
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.analyses.shared.waveform_tests import Peak, WaveformTest
from rtmsi.figures.plots import Curve


@dataclass(frozen=True, kw_only=True)
class ContrastRow(WaveformTest):
    contrast: str
    error: float | None = optional()  # at the peak
    unit: str | None = optional()
    curve: Curve | None = not_in_json()


@dataclass(frozen=True)
class ContrastResult:
    """Both are by the contrast's name."""

    rows: dict[str, list[ContrastRow]]  # one for each channel
    erps: dict[str, ErpResult]


def channel_peak(tested: OnChannel, is_best_channel: bool) -> Peak:
    return Peak(
        t=tested.t,
        time=tested.time,
        value=tested.value,
        p_all_channels=tested.p_all_channels,
        is_best_channel=is_best_channel,
    )


def erps_by_name(results: Results) -> dict[str, ErpResult]:
    result = results.tested(ContrastResult)
    return result.erps if result else {}


def rows_by_name(results: Results) -> dict[str, list[ContrastRow]]:
    result = results.tested(ContrastResult)
    return result.rows if result else {}


def verdict_rows(results: Results) -> list[ErpRow] | None:
    layout = results.totals.layout
    if not layout:
        return None
    return [erp_row(name, erp, layout) for name, erp in erps_by_name(results).items()] or None


def channel_rows(results: Results) -> list[ContrastRow] | None:
    rows = []
    for contrast_rows in rows_by_name(results).values():
        rows += contrast_rows
    return rows or None
