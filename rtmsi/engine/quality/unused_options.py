"""Options that were given, and that this recording gives nothing to work on."""

from collections.abc import Iterator, Sequence

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.rig.onset_sensors import NO_SENSOR
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout, measures_unit
from rtmsi.options import OF_A_SIGNAL


def no_effect(flags: Sequence[str], why: str) -> list[Alert]:
    verb = "has" if len(flags) == 1 else "have"
    return [Alert("option_unused", f"{', '.join(flags)} {verb} no effect here: {why}.")] if flags else []


def unused_options(plan: AnalysisPlan, layout: Layout | None) -> Iterator[Alert]:
    options = plan.options
    if not plan.plugins:
        yield from no_effect(options.given(["analyses"]), "this command runs no analysis of your own")
    if plan.session:
        yield from no_effect(options.given(["responses"]), "the presenter has recorded each trial's response")
    if not layout:
        sensors = [] if list(options.onset_sensors) == [NO_SENSOR] else ["onset_sensors"]
        yield from no_effect(options.given([*OF_A_SIGNAL, *sensors]), "there is no signal")
        return
    if not {"eeg", "ieeg"} & set(layout.kinds):
        yield from no_effect(options.given(["reference"]), "only electrodes have a reference")
    if options.unit and not any(measures_unit(kind, options.unit) for kind in layout.kinds):
        yield from no_effect(["--unit"], f"no channel can be measured in {options.unit}")
