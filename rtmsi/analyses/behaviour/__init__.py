"""How well and how fast did the participant answer?"""

from rtmsi.analyses.behaviour import display, result
from rtmsi.analyses.protocol import Analysis, JsonKey

BEHAVIOUR = Analysis(
    json=[JsonKey("behaviour", lambda results: result.performances(results.totals.answers), always=True)],
    page=display.page,
    report=display.report,
    methods=display.methods,
)
