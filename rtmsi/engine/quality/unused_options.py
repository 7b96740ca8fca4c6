"""Options that were given, and that this recording gives nothing to work on."""

from collections.abc import Iterator, Sequence

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout, measures_unit
from rtmsi.options import OF_A_SIGNAL


def no_effect(flags: Sequence[str], why: str) -> list[Alert]:
    """Return the warning that these flags have no effect, or nothing if there are none."""
    if not flags:
        return []
    verb = "has" if len(flags) == 1 else "have"
    return [Alert("option_unused", f"{', '.join(flags)} {verb} no effect here: {why}.")]


def unused_options(plan: AnalysisPlan, layout: Layout | None) -> Iterator[Alert]:
    given = plan.user_options.given
    if not plan.plugins:
        yield from no_effect(given(["analyses"]), "this command runs no analysis of your own")
    if plan.session:
        yield from no_effect(given(["responses"]), "the presenter has recorded each trial's response")
    if not layout:
        flags = given(OF_A_SIGNAL)
        if plan.onset_sensors:  # With --sensor none, nothing is asked of the signal.
            flags += given(["onset_sensors"])
        yield from no_effect(flags, "there is no signal")
        return
    if not {"eeg", "ieeg"} & set(layout.kinds):
        yield from no_effect(given(["reference"]), "only electrodes have a reference")
    if plan.given_unit and not any(measures_unit(kind, plan.given_unit) for kind in layout.kinds):
        yield from no_effect(["--unit"], f"no channel can be measured in {plan.given_unit}")
