"""A simulated amplifier: a drifting sample clock, jittery stamps, a trigger channel, and faults on demand."""

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Bools, Floats
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.errors import RtmsiError, choices
from rtmsi.simulate.brain import BLINK_INTERVAL_S, Brain
from rtmsi.simulate.faults import CHANNEL_FAULTS, Fault
from rtmsi.simulate.real_noise import Pieces, read_noise
from rtmsi.simulate.scalp import Scalp, make_scalp, scalp_of
from rtmsi.simulate.setup import Setup
from rtmsi.streams.chunks import Channel, Samples, Stream

STREAM_ID = 10
MAINS_HZ = 50
_PULSE_S = 0.01


def _scalp(setup: Setup) -> Scalp:
    person = setup.seed if setup.is_one_of_many else None
    if setup.noise:
        return scalp_of(read_noise(setup.noise).channels, person)
    return make_scalp(setup.channels, setup.layout, person)


def amplifier_stream(setup: Setup, source_id: str) -> Stream:
    limits.within(setup.channels + 2, limits.CHANNELS, "--channels", "Ask for fewer.")
    limits.within(setup.sfreq * setup.channels, limits.VALUES_PER_SECOND, "Values per second", "Lower --rate.")
    eeg = _scalp(setup).channels
    labels = [channel.label for channel in eeg]
    for fault in setup.faults:
        if fault.kind in CHANNEL_FAULTS and fault.channel not in labels:
            raise RtmsiError(f"--fault: there is no channel '{fault.channel}'. {choices(fault.channel, labels)}")
    extra = (Channel("Trigger", "Trigger"), Channel("Counter", "Counter"))[: 1 + setup.counter]
    return Stream(STREAM_ID, "rtmsi-simulated-eeg", "EEG", setup.sfreq, "float32", (*eeg, *extra), source_id)


class Amplifier:
    def __init__(self, paradigm: Paradigm, setup: Setup, start: float, source_id: str) -> None:
        self.stream = amplifier_stream(setup, source_id)
        self._scalp = _scalp(setup)
        rng = np.random.default_rng([setup.seed, 2])
        real = Pieces(read_noise(setup.noise), setup.sfreq, rng) if setup.noise else None
        self.brain = Brain(paradigm, self._scalp, setup.sfreq, setup.effects, MAINS_HZ, setup.seed, real)
        self._setup = setup
        self.start = start
        self._rng = np.random.default_rng([setup.seed, 1])
        self._offsets = self._rng.uniform(-5000, 5000, len(self._scalp.channels)).astype(np.float32)
        self._period = 1 / (setup.sfreq * (1 + setup.drift_ppm * 1e-6))
        self._taken = 0
        self._triggers: list[tuple[float, int]] = []

    def suffers(self, kind: str, time: float) -> bool:
        return any(fault.kind == kind and fault.start <= time - self.start < fault.end for fault in self._setup.faults)

    def trigger(self, code: int, time: float) -> None:
        if not self.suffers("triggers", time):
            self._triggers.append((time + 0.02 * self.suffers("late-triggers", time), code))

    def read(self, until: float) -> Samples:
        """The samples taken since the last call."""
        numbers = np.arange(self._taken, int((until - self.start) / self._period))
        values = np.zeros((len(numbers), len(self.stream.channels)), dtype=np.float32)
        times = self.start + numbers * self._period
        if not len(numbers):
            return Samples(STREAM_ID, times, values)
        self._taken += len(numbers)
        self.brain.blink_interval = (0.5, 0.8) if self.suffers("blinks", times[0]) else BLINK_INTERVAL_S
        eeg = len(self._scalp.channels)
        values[:, :eeg] = self.brain.read(times) + self._offsets
        self._triggers = [(time, code) for time, code in self._triggers if time + _PULSE_S >= times[0]]
        for time, code in self._triggers:
            values[(times >= time) & (times < time + _PULSE_S), eeg] = code
        values[:, eeg + 1 :] = numbers[:, None] % 2**16
        stamps = times + self._rng.normal(0, self._setup.jitter, len(times))
        kept = np.ones(len(times), dtype=bool)
        for fault in self._setup.faults:
            during = (times >= self.start + fault.start) & (times < self.start + fault.end)
            if fault.kind in CHANNEL_FAULTS:
                self._spoil(values, times, during, fault)
            elif fault.kind == "clock":
                stamps[during] -= 0.5
            elif fault.kind == "stall":
                kept &= ~during
            elif fault.kind == "loss":
                first = round(fault.start * self._setup.sfreq)
                kept &= (numbers < first) | (numbers >= first + 20 + first * 7 % 41)
        return Samples(STREAM_ID, stamps[kept], values[kept])

    def _spoil(self, values: Floats, times: Floats, during: Bools, fault: Fault) -> None:
        column = [channel.label for channel in self.stream.channels].index(fault.channel)
        offset = self._offsets[column]
        count = int(during.sum())
        wave = values[during, column] - offset
        if fault.kind == "flat":
            wave = np.zeros(count)
        elif fault.kind == "noisy":
            wave = wave + self._rng.normal(0, 5 * self._setup.sfreq**0.5, count)
        elif fault.kind == "saturated":
            wave = np.clip(wave + 4000 * np.sin(2 * np.pi * 1.3 * times[during]), -3000, 3000)
        elif fault.kind == "mains":
            wave = wave + 80 * np.sin(2 * np.pi * MAINS_HZ * times[during])
        elif fault.kind == "nan":
            wave = np.full(count, np.nan)
        else:
            places = self._scalp.places
            twin = np.argsort(np.linalg.norm(places - places[column], axis=1))[min(1, len(places) - 1)]
            wave = values[during, twin] - self._offsets[twin] + self._rng.normal(0, 0.2, count)
        values[during, column] = wave + offset
