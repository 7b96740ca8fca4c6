"""Trials of two conditions that begin at once, as where an A and a V marker together stand for AV."""

from collections import Counter

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.combinations import BY_NAME
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.events.together import TOGETHER_S
from rtmsi.engine.trials.trial import SIMULTANEOUS, Trial

_TIMES_TO_ASK = 3  # fewer are slips of the sender, and no part of the design


class Clashes:
    """Rejects both trials if both conditions are analysed, since neither stimulus then came alone.

    Any other marker, like one for the start of each trial, may come with a stimulus and does it no harm.
    """

    def __init__(self, plan: AnalysisPlan, alerts: Alerts) -> None:
        self._alerts = alerts
        self._analysed = {*BY_NAME.members, *plan.conditions, *plan.contrasted}
        self._analysed |= set(plan.outline.conditions if plan.outline else ())
        self._recent: list[tuple[Trial, str]] = []  # each with its marker
        self._counts: Counter[str] = Counter()  # by the advice

    @property
    def question(self) -> str | None:
        """What to ask the user, if analysed conditions have come at once time and again."""
        return next((advice for advice, count in self._counts.items() if count >= _TIMES_TO_ASK), None)

    def add(self, trial: Trial, marker: str) -> None:
        self._recent = [item for item in self._recent if abs(trial.marked - item[0].marked) <= TOGETHER_S]
        for other, other_marker in self._recent:
            if other.condition == trial.condition:
                continue
            advice = _advice(sorted([marker, other_marker]), trial.condition, other.condition)
            if {trial.condition, other.condition} <= self._analysed:
                trial.rejected = other.rejected = SIMULTANEOUS
                self._counts[advice] += 1
                self._alerts.add(SIMULTANEOUS, f"{advice} As they are, both trials are rejected.", key="rejected")
            else:
                self._alerts.add(SIMULTANEOUS, f"{advice} As they are, they count as two trials.")
        self._recent.append((trial, marker))


def _advice(markers: list[str], first: str, second: str) -> str:
    together = "both"
    if {first, second} <= BY_NAME.members.keys():
        together = "".join(sense for sense in "AVT" if sense in first + second)
    return (
        f"The markers {' and '.join(markers)} come at once. If they are one trial, give --event "
        f"'{'+'.join(markers)}={together}'. If only one of them starts a trial, name those that do with --event."
    )
