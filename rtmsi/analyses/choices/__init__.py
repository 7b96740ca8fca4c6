"""Which answer did the participant give, and how does that change along a factor?"""

from rtmsi.analyses.choices import counts, curves, display, group
from rtmsi.analyses.protocol import Analysis, JsonKey

CHOICES = Analysis(
    planned=display.planned,
    json=[
        JsonKey("answer_counts", lambda results: counts.answer_counts(results.totals) or None),
        JsonKey("psychometric", lambda results: curves.curves(results.totals) or None),
    ],
    summary=lambda results: [display.count_table(results), display.curve_table(curves.curves(results.totals))],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
