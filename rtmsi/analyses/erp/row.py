"""An ERP contrast's verdict as a row of the JSON result, for a person or a group."""

from dataclasses import dataclass

from rtmsi.analyses.erp.result import ErpResult, ErpTest, OnChannel, Size
from rtmsi.analyses.results import merged, optional
from rtmsi.engine.layout import Layout
from rtmsi.reasons import Reason


@dataclass(frozen=True, kw_only=True)
class ErpRow:
    """The result of one contrast. Its p is corrected over all channels and times."""

    contrast: str
    significant: bool
    p: float | None
    reason: Reason | None
    window: tuple[float, float] | None
    best_channel: str | None
    time: float | None
    test: ErpTest | None
    whitened_p: float | None = optional()  # Each test has its own p. The verdict's allows for both.
    cluster_p: float | None = optional()
    size: Size | None = merged()


def erp_row(contrast: str, result: ErpResult, layout: Layout) -> ErpRow:
    best_channel = None
    time = None
    if result.best is not None:
        on_best = result.channels[result.best]
        assert isinstance(on_best, OnChannel)
        best_channel = layout.names[result.best]
        time = on_best.time
    return ErpRow(
        contrast=contrast,
        significant=result.verdict.is_significant,
        p=result.verdict.p,
        reason=result.verdict.reason,
        window=result.window,
        best_channel=best_channel,
        time=time,
        test=result.method,
        whitened_p=result.whitened_p,
        cluster_p=result.cluster_p,
        size=result.size,
    )
