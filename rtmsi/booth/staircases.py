"""The staircases of a run. Choosing a level takes longer than a frame, so it is done beside the trial loop."""

from concurrent.futures import Future, ThreadPoolExecutor

from rtmsi.design.staircases import chance_of, intensity_key, is_success, staircase_levels
from rtmsi.design.stimuli.base import to_db
from rtmsi.stats.staircase import Staircase
from rtmsi.streams.protocol import Session, TrialRecord
from rtmsi.streams.spoilt import why_spoilt


class Staircases:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._paradigm = session.paradigm
        names = session.paradigm.staircases
        self._levels = {name: staircase_levels(session.paradigm, name, session.rig) for name in names}
        self._staircases = {
            name: Staircase([self._db(name, level) for level in self._levels[name]], chance_of(session.paradigm, name))
            for name in names
        }
        self._worker = ThreadPoolExecutor(1)
        self._next: dict[str, Future[float]] = {}
        for name in names:
            self._next[name] = self._worker.submit(self._choose, name, session.staircase_steps.get(name, ()))
            self._next[name].result()

    def _db(self, name: str, intensity: float) -> float:
        return to_db(intensity_key(self._paradigm, name), intensity)

    def _choose(self, name: str, steps: tuple[tuple[float, bool], ...]) -> float:
        for intensity, success in steps:
            self._staircases[name].add(self._db(name, intensity), success)
        return self._levels[name][self._staircases[name].next_place()]

    def is_ready(self, name: str) -> bool:
        return self._next[name].done()

    def intensity(self, name: str, practice: bool) -> float:
        """Practice is easy, and does not move the staircase."""
        return self._levels[name][-1] if practice else self._next[name].result()

    def add(self, record: TrialRecord) -> None:
        step = step_of(record, self._session)
        if step:
            name, intensity, success = step
            self._next[name] = self._worker.submit(self._choose, name, ((intensity, success),))

    def close(self) -> None:
        self._worker.shutdown()


def step_of(record: TrialRecord, session: Session) -> tuple[str, float, bool] | None:
    """The staircase that this trial moves, its intensity, and whether it was perceived."""
    name = session.paradigm.staircase_of(record.condition)
    spoilt = why_spoilt(record, keep_late=session.rig.late_trials == "keep")
    if not name or record.intensity is None or not record.block or spoilt:
        return None
    return name, record.intensity, is_success(session.paradigm, record.condition, record.rt, record.button)
