"""The trial loop. It never waits for anything but the next flip."""

import gc
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from rtmsi.booth.feedback import block_instructions, break_text, with_prompt
from rtmsi.booth.hardware import Booth
from rtmsi.booth.loop.journal import Journal
from rtmsi.booth.loop.presentation import Presentation
from rtmsi.booth.screen.flip_grid import Flip
from rtmsi.design.schedule.trials import ScheduledTrial, make_schedule
from rtmsi.devices.responses import Press
from rtmsi.streams.protocol import Session, TrialRecord
from rtmsi.streams.spoilt import why_spoilt

# Fixation before the first trial of a block, and the least time for which a message stays up.
_SETTLE_S = 1.5
_READ_S = 0.5
_GOODBYE_S = 3.0
_MOST_REPEATS = 2
_VERDICT_S = 5.0  # after the signal's return, until the monitor has said which trials lack it


class _Stop(Exception):
    pass


class Presenter:
    """`commands` gives what the experimenter has asked since its last call: pause, resume or stop.

    The monitor adds its own: drop some conditions, repeat some trials, or hold the run while it gives a reason.
    """

    def __init__(
        self, session: Session, booth: Booth, journal: Journal, commands: Callable[[], Iterable[dict[str, Any]]]
    ) -> None:
        self._session = session
        self._paradigm = session.paradigm
        self._booth = booth
        self._journal = journal
        self._commands = commands
        schedule = make_schedule(session.paradigm, session.seed)
        finished = set(session.finished)
        self._queue = deque(trial for trial in schedule if trial.number not in finished)
        self._schedule = {trial.number: trial for trial in schedule}
        self._done = len(schedule) - len(self._queue)
        self._live: list[Presentation] = []
        self._records: list[TrialRecord] = []
        self._presented: list[str] = []  # the conditions of this block so far
        self._rules = session.paradigm.order_rules
        self._repeats: Counter[int] = Counter()
        self._interrupted: set[int] = set()  # by a device that failed during them
        self._dropped: list[str] = []
        self._block = self._queue[0].block if self._queue else 0
        self._pause: str | None = None
        self._hold: str | None = None  # a pause that the experimenter cannot end
        self._released = -math.inf
        self._go = self._waiting = False
        self._now = booth.screen.now
        self._flipped: Flip | None = None
        self._woke = self._last_onset = 0.0
        self._silence = 0.0  # that the schedule has after the last trial's stimuli

    def run(self) -> str:
        """Returns how it ended: finished, evidence or stopped."""
        ending = "failed"
        gc.collect()
        gc.disable()  # a collection takes longer than a frame, so it waits for a break
        try:
            self._instruct(self._paradigm.instructions)
            while self._queue:
                self._block = self._queue[0].block
                self._records = []
                self._presented = []
                self._instruct(block_instructions(self._paradigm, self._block))
                self._run_block()
                if self._queue:
                    self._wait("waiting", break_text(self._paradigm, self._block, self._records))
            ending = "evidence" if self._dropped else "finished"
            self._say_goodbye()
        except _Stop:
            ending = "stopped"
        finally:
            gc.enable()
            self._booth.silence()
            for presentation in self._live:
                if presentation.onset is not None:
                    self._journal.trial(presentation.record(interrupted=True))
            self._progress(ending)
        return ending

    def _instruct(self, instructions: str) -> None:
        if instructions:
            self._wait("waiting", with_prompt(self._paradigm, instructions))

    def _say_goodbye(self) -> None:
        until = self._now() + _GOODBYE_S
        with suppress(_Stop):  # the run is complete all the same
            while self._paradigm.texts.finished and self._now() < until:
                self._frame(self._paradigm.texts.finished.format())

    def _run_block(self) -> None:
        analysis = self._paradigm.analysis
        settle = max(_SETTLE_S, -analysis.epoch[0] + analysis.preprocess.padding)
        tail = max(analysis.epoch[1], analysis.steady_state.window[1] if analysis.steady_state else 0)
        tail += analysis.preprocess.padding * analysis.preprocess.filters
        self._progress("running")
        due = self._now() + settle

        def busy() -> bool:
            """The screen stays as it is until the last epoch has ended, and with it a sound that dropouts delayed."""
            since = self._now() - self._last_onset
            return bool(self._live) or since < tail or (self._pause is None and self._booth.sounding)

        def may_get_repeats() -> bool:
            return not self._queue and (self._hold is not None or self._now() < self._released + _VERDICT_S)

        while (more := bool(self._queue) and self._queue[0].block == self._block) or busy() or may_get_repeats():
            if self._pause is not None and not busy():
                self._wait("paused", self._paradigm.texts.paused.format())
                self._progress("running")
                due = self._now() + settle
                continue
            flip = self._booth.screen.next_flip().time
            is_near = due - flip < self._booth.lead + self._booth.screen.period
            if self._booth.overrunning(self._now()):
                due = max(due, self._now() + self._silence)
                for presentation in self._live:
                    presentation.note_overrun(self._now())
            elif more and self._pause is None and is_near and self._is_decided(self._queue[0]):
                due = self._prepare(self._queue.popleft(), max(due, flip + self._booth.lead))
            self._frame()

    def _is_decided(self, trial: ScheduledTrial) -> bool:
        """A trial of a staircase waits for the outcome of the last one."""
        name = self._paradigm.staircase_of(trial.condition)
        if not name:
            return True
        is_open = any(self._paradigm.staircase_of(live.trial.condition) == name for live in self._live)
        return not is_open and self._booth.staircases.is_ready(name)

    def _prepare(self, trial: ScheduledTrial, earliest: float) -> float:
        """Returns when the next trial is due."""
        self._booth.sync()
        presentation = Presentation(trial, earliest, self._booth, self._session)
        if self._live:
            self._live[-1].next_onset = presentation.scheduled
        self._live.append(presentation)
        self._presented.append(trial.condition)
        self._last_onset = presentation.scheduled
        self._silence = trial.soa - trial.length
        return presentation.scheduled + trial.soa

    def _wait(self, state: str, text: str) -> None:
        gc.collect()
        self._go, readable, told = False, self._now() + _READ_S, 0.0
        while True:
            if self._now() > told + 1:  # the timers of response pads are kept in step meanwhile
                told = self._now()
                self._booth.sync()
                self._progress(state if self._pause is None else "paused")
            presses = self._frame(text)
            if self._go:
                self._booth.reconnect()
                self._go, self._pause = False, self._booth.problem(self._now()) or self._hold
                if self._pause is None:
                    return
            elif self._pause is None and any(press.down and press.time > readable for press in presses):
                return

    def _frame(self, text: str | None = None) -> list[Press]:
        screen = self._booth.screen
        self._waiting = text is not None
        due = screen.next_flip()
        showing = [presentation.trial.number for presentation in self._live if presentation.draw(due)]
        screen.draw_fixation() if text is None else screen.draw_text(text)
        screen.draw_patch(any(presentation.lights_patch(due) for presentation in self._live))
        work = self._now() - self._woke if self._woke else 0.0
        flip = screen.flip(due)
        self._woke = self._now()
        # A frame is late against its own time, or because one before it was skipped.
        late = flip.time - screen.grid.at(self._flipped.number + 1).time if self._flipped and text is None else 0.0
        self._flipped = flip if text is None else None
        for presentation in self._live:
            self._announce(presentation, flip)
        self._journal.frame(flip.time, late, work, showing[0] if showing else 0)
        presses = self._listen()
        while self._live and self._live[0].is_over(flip.time):
            self._close(self._live.pop(0))
        return presses

    def _announce(self, presentation: Presentation, flip: Flip) -> None:
        trial = presentation.trial
        known = presentation.onset is not None
        delivered = list(presentation.flipped(flip))
        if not known and (onset := presentation.onset) is not None:
            self._journal.marker(f"practice/{trial.condition}" if trial.practice else trial.condition, onset)
            identity = {"trial": trial.number, "block": trial.block, "condition": trial.condition}
            self._journal.event("onset", onset, **identity, intensity=presentation.intensity)
        for part, time in delivered:
            self._journal.event("stimulus", time, trial=trial.number, name=part.name, output=part.stimulus.output)

    def _listen(self) -> list[Press]:
        presses, keys = self._booth.inputs()
        for press in presses:
            values = {"values": dict(press.values)} if press.values else {}
            self._journal.event("button", press.time, button=press.button, down=press.down, **values)
            if press.down == (self._paradigm.response.event == "press"):
                for presentation in self._live:
                    presentation.offer(press)
        commands = list(self._commands())
        if "escape" in keys:
            commands.append({"do": "stop"})
        if "p" in keys and "p" not in self._booth.keys:
            commands.append({"do": "pause" if self._pause is None else "resume"})
        if "return" in keys:
            commands.append({"do": "resume"})
        for command in commands:
            self._obey(command)
        problem = self._booth.problem(self._woke)
        if problem:
            self._pause = problem
            self._interrupted.update(presentation.trial.number for presentation in self._live)
        return presses

    def _obey(self, command: dict[str, Any]) -> None:
        if command["do"] == "stop":
            raise _Stop
        if command["do"] == "pause":
            self._pause = self._pause or ""
        elif command["do"] == "hold":
            if self._hold and not command["reason"]:
                self._released = self._now()
            self._hold = command["reason"] or None
            self._pause = self._hold or self._pause
        elif command["do"] == "resume":
            self._go = True
            if not self._waiting:  # the pause had not begun
                self._pause = self._hold
        elif command["do"] == "repeat":
            for number in command["trials"]:
                if self._repeat(self._schedule[number]):
                    self._done -= 1
        elif command["do"] == "drop":
            cut = {trial.condition for trial in self._queue if not trial.practice} & set(command["conditions"])
            self._dropped += sorted(cut)
            self._queue = deque(trial for trial in self._queue if trial.condition not in cut)

    def _close(self, presentation: Presentation) -> None:
        trial = presentation.trial
        record = presentation.record(interrupted=trial.number in self._interrupted)
        self._interrupted.discard(trial.number)
        self._journal.trial(record)
        self._booth.staircases.add(record)
        is_wanted_again = why_spoilt(record, keep_late=self._session.rig.late_trials != "repeat")
        if not (is_wanted_again and self._repeat(trial)):
            self._done += 1
            self._records.append(record)
        self._progress("running")

    def _repeat(self, trial: ScheduledTrial) -> bool:
        """Returns whether it will come again."""
        if trial.practice or trial.condition in self._dropped or self._repeats[trial.number] == _MOST_REPEATS:
            return False
        place = self._place_for_repeat(trial)
        if place is None:
            return False
        self._repeats[trial.number] += 1
        self._queue.insert(place, trial)
        return True

    def _place_for_repeat(self, trial: ScheduledTrial) -> int | None:
        """The latest in its block that keeps the rules of order."""
        coming = [other.condition for other in self._queue if other.block == trial.block]
        for place in range(len(coming), -1, -1):
            names = [*self._presented, *coming[:place], trial.condition, *coming[place:]]
            if self._rules.allow_around(names, len(self._presented) + place):
                return place
        return None

    def _progress(self, state: str) -> None:
        self._journal.event(
            "progress",
            state=state,
            reason=self._pause or "",
            done=self._done,
            total=self._done + len(self._live) + len(self._queue),
            block=self._block,
            seconds_left=sum(trial.soa for trial in self._queue),
            stopped_early=self._dropped,
        )
