"""Is there a response at the frequency of the stimulus?

`running` and `sums` take in the trials. `detection`, `channels` and `questions` read them, and `guards` says when
their evidence cannot be trusted.
"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.steady_state import display, group, questions, running
from rtmsi.analyses.steady_state.channels import channel_responses
from rtmsi.analyses.steady_state.detection import detections
from rtmsi.analyses.steady_state.interim import interim

STEADY_STATE = Analysis(
    planned=display.planned,
    start=running.start,
    interim=interim,
    findings=questions.findings,
    json=[
        JsonKey("ssr", lambda results: channel_responses(results.totals), always=True),
        JsonKey("steady_state", lambda results: detections(results.totals), always=True, live=True),
    ],
    summary=display.summary,
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
