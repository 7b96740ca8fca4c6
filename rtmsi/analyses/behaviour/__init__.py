"""How well and how fast did the participant answer?"""

from rtmsi.analyses.behaviour import display, group, result
from rtmsi.analyses.protocol import Analysis, JsonKey

BEHAVIOUR = Analysis(
    planned=display.planned,
    json=[JsonKey("behaviour", lambda results: result.performances(results.totals), always=True)],
    summary=lambda results: [display.response_table(results)],
    page=display.page,
    report=display.report,
    keep=group.keep,
    group=group.analyze_people,
)
