"""Is the response to two senses the sum of the responses to each?"""

from rtmsi.analyses.additive import all_trials, display, group, questions, result
from rtmsi.analyses.protocol import Analysis, JsonKey

ADDITIVE = Analysis(
    planned=display.planned,
    start=all_trials.start,
    test=all_trials.analyze_pairs,
    test_first=all_trials.analyze_pairs,
    findings=questions.findings,
    json=[
        JsonKey("additive", result.channel_rows, always=True),
        JsonKey("additive_verdicts", result.verdict_rows),
    ],
    summary=lambda results: [display.verdict_table(results)],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
