"""How weak a stimulus can this person perceive? The estimates of a run's staircases."""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.thresholds import display, result

THRESHOLDS = Analysis(
    planned=display.planned,
    start=result.start,
    interim=display.interim,
    json=[JsonKey("thresholds", lambda results: result.threshold_rows(results.totals) or None, live=True)],
    summary=lambda results: [display.threshold_table(results)],
    page=display.page,
    report=display.report,
    methods=display.methods,
)
