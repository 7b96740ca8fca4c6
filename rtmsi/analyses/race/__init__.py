"""Are two senses together answered faster than any race between them allows?"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.race import display, group, result, running
from rtmsi.analyses.race.standing import standing

RACE = Analysis(
    start=running.start,
    standing=standing,
    questions=result.questions,
    json=[
        JsonKey("race", lambda results: result.race_rows(running.races_of(results.totals)), always=True, live=True),
        JsonKey("inequalities", lambda results: result.inequality_rows(running.races_of(results.totals)), always=True),
    ],
    summary=lambda results: display.verdict_tables([running.races_of(results.totals)]),
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=lambda results: running.races_of(results.totals),
    group=group.test_over_people,
)
