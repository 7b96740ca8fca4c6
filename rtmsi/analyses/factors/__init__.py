"""How do speed, redundancy gain and the size of the response change along each factor?"""

from rtmsi.analyses.factors import display, group, result
from rtmsi.analyses.protocol import Analysis, JsonKey

FACTORS = Analysis(
    planned=display.planned,
    json=[JsonKey("by_factor", lambda results: result.factor_rows(results.totals) or None)],
    summary=lambda results: [display.factor_table(result.factor_rows(results.totals), brief=True)],
    page=display.page,
    report=display.report,
    keep=group.keep,
    group=group.analyze_people,
)
