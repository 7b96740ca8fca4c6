"""Is the pair's oscillatory amplitude outside that of summed single trials? The five-step bootstrap."""

from rtmsi.analyses.bootstrap import all_trials, display, group
from rtmsi.analyses.protocol import Analysis, JsonKey

BOOTSTRAP = Analysis(
    planned=display.planned,
    start=all_trials.start,
    test=all_trials.analyze_pairs,
    json=[JsonKey("bootstrap", lambda results: all_trials.rows(results) or None)],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=lambda results: results.tested(all_trials.BootstrapResult),
    group=group.analyze_people,
)
