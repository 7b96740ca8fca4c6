"""Is there a response at the frequency of the stimulus?"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.steady_state import display, group, result, running
from rtmsi.analyses.steady_state.interim import interim

STEADY_STATE = Analysis(
    planned=display.planned,
    start=running.start,
    interim=interim,
    findings=result.findings,
    json=[
        JsonKey("ssr", lambda results: result.channel_responses(results.totals), always=True),
        JsonKey("steady_state", lambda results: result.detections(results.totals), always=True, live=True),
    ],
    summary=display.summary,
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
