"""How the engine meets an analysis: it starts the analysis's running state, and tells it of each trial."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeVar

from rtmsi.arrays import Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.answers import Answers
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.engine.trials.waveforms import WaveformRequest
from rtmsi.inputs.plan import Plan

T = TypeVar("T")
# Is told what is being done, how much of it is done, and how much there is.
Advance = Callable[[str, int, int], None]


class Stretch(NamedTuple):
    data: Floats  # channels × samples, in µV or fT, with no preprocessing
    times: Floats  # from the onset


# Cuts a stretch between two times from the trial's onset; None where its samples are not there.
Cut = Callable[[float, float], Stretch | None]


class Running:
    """Sums that each trial updates. Nothing here may read earlier trials again."""

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        """A kept trial."""

    def add_answer(self, answers: Answers) -> None:
        """The newest is the last of these."""

    def frozen(self) -> Self:
        """A copy that later trials do not change."""
        raise NotImplementedError


@dataclass(frozen=True)
class RunSetup:
    plan: Plan
    layout: Layout | None  # None where there is only behaviour
    alerts: Alerts
    waveforms: WaveformRequest  # for an analysis that will need every trial at once


# None where the plan does not ask for the analysis, or where it keeps no running state.
Start = Callable[[RunSetup], Running | None]


def one_of_kind(items: Iterable[object], kind: type[T]) -> T | None:
    return next((item for item in items if isinstance(item, kind)), None)
