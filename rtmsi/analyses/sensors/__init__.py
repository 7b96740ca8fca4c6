"""How are steady-state responses spread over the sensors? After Jenkins et al. (2011)."""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.sensors import all_trials, display, group, selection
from rtmsi.analyses.sensors.result import result_of

SENSORS = Analysis(
    planned=display.planned,
    interim=selection.interim,
    test=all_trials.analyze_sensors,
    json=[
        JsonKey("selected_sensors", lambda results: result_of(results).selected),
        JsonKey("sensor_groups", lambda results: result_of(results).groups),
        JsonKey("onset_rms", lambda results: result_of(results).onsets or None),
    ],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
