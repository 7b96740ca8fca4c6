"""Is the response to two senses the sum of the responses to each?"""

from rtmsi.analyses.additive import all_trials, display, group, result
from rtmsi.analyses.protocol import Analysis, JsonKey

ADDITIVE = Analysis(
    planned=display.planned,
    start=all_trials.start,
    test=all_trials.analyze_pairs,
    test_first=all_trials.analyze_pairs,
    findings=result.findings,
    json=[
        JsonKey("additive", result.channel_rows, always=True),
        JsonKey("additive_verdicts", lambda results: [test.verdict for test in result.measure_tests(results)] or None),
    ],
    summary=lambda results: [display.verdict_table(results)],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
