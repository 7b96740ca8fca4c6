"""The rig that a command names: a file, or the simulated booth with its participant."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.calibration import Calibration, load_rig_with_calibration
from rtmsi.design.rig.model import SIMULATED, Rig, load_rig
from rtmsi.session.processes.children import Child
from rtmsi.simulate.live import on_a_desk
from rtmsi.simulate.setup import Setup, make_setup
from rtmsi.streams.protocol import Session, presenter_streams


@dataclass(frozen=True)
class OpenRig:
    rig: Rig
    paradigm: Paradigm  # as this rig presents it
    simulator: Child | None = None

    @property
    def is_simulated(self) -> bool:
        return self.simulator is not None

    @property
    def scope(self) -> str:
        """Where LSL looks for its streams."""
        return "loopback" if self.simulator else self.rig.network

    def seat_participant(self, session: Session) -> None:
        """A simulated one has to be told which presenter to attend to."""
        if self.simulator:
            self.simulator.send(events=presenter_streams(session)[1].source_id)
            self.simulator.expect()


def simulated_rig(simulator: Child, paradigm: Paradigm, setup: Setup) -> OpenRig:
    paradigm = on_a_desk(paradigm)
    simulator.send(paradigm=paradigm.model_dump(), setup=TypeAdapter(Setup).dump_python(setup))
    return OpenRig(Rig.model_validate(simulator.expect()["rig"]), paradigm, simulator)


def is_simulated(name: str) -> bool:
    """A user's own file of that name wins."""
    return name == SIMULATED and not any(Path(file).is_file() for file in (name, f"{name}.toml"))


def calibration_of(name: str) -> Calibration:
    return Calibration() if is_simulated(name) else load_rig_with_calibration(name)[1]


@contextmanager
def open_rig(name: str, paradigm: Paradigm, run: str = "") -> Iterator[OpenRig]:
    """Each `run` of the simulated booth has noise and RTs of its own."""
    if is_simulated(name):
        with Child("simulator") as simulator:
            yield simulated_rig(simulator, paradigm, make_setup("typical", (), seed=zlib.crc32(run.encode())))
    else:
        yield OpenRig(load_rig(name), paradigm)
