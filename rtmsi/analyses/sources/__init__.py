"""Where in the head do multisensory trials differ from unisensory ones? After Gonzalez Andino et al. (2005).

It runs only on a `SourceRequest`, which `rtmsi sources` makes.
"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.sources import display, group, person, rows, trials

SOURCES = Analysis(
    start=trials.start,
    test=person.estimate_sources,
    findings=rows.findings,
    json=[JsonKey("sources", rows.json_rows, single=True)],
    summary=display.summary,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.over_people,
)
