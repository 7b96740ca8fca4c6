"""How are steady-state responses spread over the sensors, and do they add? After Jenkins et al. (2011)."""

from dataclasses import replace

from rtmsi.analyses.protocol import Analysis, InterimVerdicts, JsonKey
from rtmsi.analyses.sensors import additivity, all_trials, display, group, selection
from rtmsi.analyses.sensors.result import result_of
from rtmsi.engine.snapshot import Totals


def _interim(totals: Totals) -> InterimVerdicts:
    return replace(selection.interim(totals) or InterimVerdicts(), verdicts=additivity.announcements(totals))


SENSORS = Analysis(
    planned=display.planned,
    interim=_interim,
    test=all_trials.analyze_sensors,
    findings=additivity.findings,
    json=[
        JsonKey("selected_sensors", lambda results: result_of(results).selected),
        JsonKey("sensor_groups", lambda results: result_of(results).groups),
        JsonKey("onset_rms", lambda results: result_of(results).onsets or None),
        JsonKey("ssr_additive", lambda results: result_of(results).additivity),
        JsonKey("ssr_additive_verdicts", lambda results: result_of(results).verdicts or None),
    ],
    summary=lambda results: [display.additivity_table(results)],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
