"""The simulated booth in real time: it listens to the presenter over LSL, and answers over LSL and serial."""

import heapq
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.drivers import Role
from rtmsi.design.rig.model import SIDES, DeviceSettings, Rig, SoundSettings
from rtmsi.design.stimuli.wave import Wave
from rtmsi.errors import RtmsiError
from rtmsi.simulate.amplifier import Amplifier
from rtmsi.simulate.emulators import StimulatorBoard, XidPad
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.offline import simulated_rig
from rtmsi.simulate.participant import Participant
from rtmsi.simulate.port import SocketPort
from rtmsi.simulate.setup import Setup
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Samples
from rtmsi.streams.lsl.inlet import Inlet
from rtmsi.streams.protocol import decode
from rtmsi.timing import now

# The amplifier runs this far behind, so that the brain has heard of a stimulus by the time it responds.
BEHIND_S = 0.1
TICK_S = 0.015
_HOLD_S = 0.08
_PAD_BUTTONS = tuple("12345678")


def on_a_desk(paradigm: Paradigm) -> Paradigm:
    """A desk has no row of loudspeakers or tactors, so what has a named output comes from both sides."""
    stimuli = {
        name: stimulus.model_copy(update={"side": "both"})
        for name, stimulus in paradigm.stimuli.items()
        if isinstance(stimulus, Wave) and stimulus.side not in SIDES
    }
    return _with_pad_buttons(paradigm.model_copy(update={"stimuli": paradigm.stimuli | stimuli}))


def _with_pad_buttons(paradigm: Paradigm) -> Paradigm:
    """The simulated participant has a pad and no keyboard, so each answer gets a button of that too."""
    if paradigm.response.pointer:
        raise RtmsiError(
            "The simulated participant cannot move the mouse. For a paradigm with a pointer, use rtmsi simulate."
        )
    free = [button for button in _PAD_BUTTONS if button not in paradigm.response.buttons]
    keys = dict(paradigm.response.keys)
    for answer in (
        answer for answer, buttons in paradigm.response.keys.items() if not set(buttons) & set(_PAD_BUTTONS)
    ):
        if not free:
            raise RtmsiError(
                f"The simulated pad has {len(_PAD_BUTTONS)} buttons. For more answers, use rtmsi simulate."
            )
        keys[answer] = (*keys[answer], free.pop(0))
    return paradigm.model_copy(update={"response": paradigm.response.model_copy(update={"keys": keys})})


class SimulatedBooth(ExitStack):
    def __init__(self, paradigm: Paradigm, setup: Setup) -> None:
        setup = replace(setup, effects=with_expected(paradigm, setup.effects))
        super().__init__()
        self._paradigm = paradigm
        source_id = f"simulated-{uuid.uuid4().hex}"
        self._amplifier = Amplifier(paradigm, setup, now(), source_id)
        self._participant = Participant(paradigm, setup.effects, setup.seed)
        self._pad = XidPad(drift=1e-4)
        pad = self.enter_context(SocketPort(self._pad))
        devices = {"pad": DeviceSettings(driver="cedrus-xid", port=pad.url, roles=("trigger", "response"))}
        waves = [stimulus for stimulus in paradigm.used.values() if isinstance(stimulus, Wave)]
        looped = [paradigm.stimuli[name] for block in paradigm.blocks.values() for name in block.background]
        touches = [wave for wave in waves if wave.output == "touch"]
        needs_card = any(touch.items or touch in looped for touch in touches)
        if paradigm.outputs & {"touch", "led"}:
            board = self.enter_context(SocketPort(StimulatorBoard()))
            roles: tuple[Role, ...] = ("led",) if needs_card else ("touch", "led")
            devices["stimulator"] = DeviceSettings(driver="stimulator", port=board.url, roles=roles)
        self.rig: Rig = simulated_rig(source_id, devices)
        if needs_card:
            self.rig = self.rig.model_copy(update={"sound": SoundSettings(touch_channels=(3, 4))})
        self._amplifier.start = now()
        self._outlet = lsl.open_outlet(self._amplifier.stream)
        self._moves: list[tuple[float, bool, int]] = []
        self.events: Inlet | None = None

    def run(self, going: Callable[[], bool]) -> None:
        while going():
            chunks = self.events.poll() if self.events else []
            for chunk in chunks:
                if isinstance(chunk, Samples):
                    for stamp, row in zip(chunk.stamps.tolist(), chunk.values, strict=True):
                        self._notice(stamp, row[0])
            while self._pad.pulses:
                when, code = self._pad.pulses.pop(0)
                self._amplifier.trigger(code, when)
            while self._moves and self._moves[0][0] <= now():
                when, down, key = heapq.heappop(self._moves)
                self._pad.press(down, when, key)
            samples = self._amplifier.read(now() - BEHIND_S)
            if len(samples.stamps):
                self._outlet.push_chunk(samples.values, samples.stamps.tolist())
            time.sleep(TICK_S)

    def _notice(self, stamp: float, text: str) -> None:
        event = decode(text)
        if event.get("event") == "onset":
            self._amplifier.brain.stimulate(event["condition"], stamp, event.get("intensity"), event.get("delays"))
            stamp += self._paradigm.to_target(event["condition"], event.get("delays"))
            reaction = self._participant.react(event["trial"], event["condition"], event.get("intensity"))
            if reaction and not self._amplifier.suffers("absent", stamp):
                self._amplifier.brain.respond(stamp + reaction.rt)
                buttons = self._paradigm.response.keys.get(reaction.answer or "", _PAD_BUTTONS)
                key = next(int(button) for button in buttons if button in _PAD_BUTTONS)
                self._tap(stamp + reaction.rt, self._paradigm.response.event == "press", key)
        elif event.get("event") == "progress" and event["state"] == "waiting":
            self._tap(stamp + 0.7, True)

    def _tap(self, when: float, down: bool, key: int = 1) -> None:
        heapq.heappush(self._moves, (when, down, key))
        heapq.heappush(self._moves, (when + _HOLD_S, not down, key))
