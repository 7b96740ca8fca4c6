"""Does a weighted sum of ERPs, like AV − (A + V), differ from 0? After Gondan & Röder (2006)."""

from rtmsi.analyses.contrasts import all_trials, display, group, questions, result
from rtmsi.analyses.protocol import Analysis, InterimVerdicts, JsonKey
from rtmsi.analyses.shared.confounds import blocked_warnings

CONTRASTS = Analysis(
    planned=display.planned,
    start=all_trials.start,
    test=all_trials.analyze_contrasts,
    test_first=all_trials.analyze_contrasts,
    interim=lambda totals: InterimVerdicts(warnings=blocked_warnings(totals)),
    findings=questions.findings,
    json=[JsonKey("contrasts", result.channel_rows), JsonKey("contrast_verdicts", result.verdict_rows)],
    summary=lambda results: [display.contrast_table(results)],
    page=display.page,
    report=display.report,
    keep=group.keep,
    group=group.analyze_people,
)
