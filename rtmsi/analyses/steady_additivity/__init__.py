"""Is the steady-state response to a pair of stimuli the sum of the responses to each?"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.steady_additivity import display, group, person, questions, sequential
from rtmsi.analyses.steady_additivity.result import additivity_of

STEADY_ADDITIVITY = Analysis(
    interim=sequential.interim,
    test=person.analyze_additivity,
    findings=questions.findings,
    json=[
        JsonKey("ssr_additive", lambda results: additivity_of(results).channels),
        JsonKey("ssr_additive_verdicts", lambda results: additivity_of(results).pairs or None),
    ],
    summary=lambda results: [display.additivity_table(results)],
    page=display.page,
    report=display.report,
    keep=group.keep,
    group=group.analyze_people,
)
