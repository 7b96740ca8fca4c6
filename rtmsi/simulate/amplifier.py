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
_COUNTER_PERIOD = 2**16
_LARGEST_OFFSET_UV = 5000
# These give the size of a fault.
_LATE_TRIGGER_S = 0.02
_CLOCK_JUMP_S = 0.5
_FREQUENT_BLINK_INTERVAL_S = (0.5, 0.8)


def _scalp(setup: Setup) -> Scalp:
    person = setup.person_seed if setup.is_one_of_many else None
    if setup.noise:
        return scalp_of(read_noise(setup.noise).channels, person)
    return make_scalp(setup.channels, setup.layout, person)


def amplifier_stream(setup: Setup, source_id: str) -> Stream:
    """Return the stream's header: the scalp's channels, then the trigger channel, then any sample counter."""
    limits.within(setup.channels + 2, limits.CHANNELS, "--channels", "Ask for fewer.")
    limits.within(setup.sfreq * setup.channels, limits.VALUES_PER_SECOND, "Values per second", "Lower --rate.")
    channels = list(_scalp(setup).channels)
    labels = [channel.label for channel in channels]
    for fault in setup.faults:
        if fault.kind in CHANNEL_FAULTS and fault.channel not in labels:
            raise RtmsiError(f"--fault: there is no channel '{fault.channel}'. {choices(fault.channel, labels)}")
    channels.append(Channel("Trigger", "Trigger"))
    if setup.counter:
        channels.append(Channel("Counter", "Counter"))
    return Stream(
        id=STREAM_ID,
        name="rtmsi-simulated-eeg",
        type="EEG",
        sfreq=setup.sfreq,
        format="float32",
        channels=tuple(channels),
        source_id=source_id,
    )


class Amplifier:
    def __init__(self, paradigm: Paradigm, setup: Setup, start: float, source_id: str) -> None:
        self.stream = amplifier_stream(setup, source_id)
        self.start = start
        self._setup = setup
        self._scalp = _scalp(setup)
        real_noise = None
        if setup.noise:
            real_noise = Pieces(read_noise(setup.noise), setup.sfreq, np.random.default_rng([setup.seed, 2]))
        self.brain = Brain(paradigm, self._scalp, setup.sfreq, setup.effects, MAINS_HZ, setup.seed, real_noise)
        self._rng = np.random.default_rng([setup.seed, 1])
        offsets = self._rng.uniform(-_LARGEST_OFFSET_UV, _LARGEST_OFFSET_UV, len(self._scalp.channels))
        self._offsets = offsets.astype(np.float32)
        self._sample_period = 1 / (setup.sfreq * (1 + setup.drift_ppm * 1e-6))
        self._samples_taken = 0
        self._triggers: list[tuple[float, int]] = []  # each one's time and code

    def has_fault(self, kind: str, time: float) -> bool:
        elapsed = time - self.start
        return any(fault.kind == kind and fault.start <= elapsed < fault.end for fault in self._setup.faults)

    def trigger(self, code: int, time: float) -> None:
        if self.has_fault("triggers", time):
            return
        if self.has_fault("late-triggers", time):
            time += _LATE_TRIGGER_S
        self._triggers.append((time, code))

    def read(self, until: float) -> Samples:
        """Return the samples that were taken since the last call."""
        indices = np.arange(self._samples_taken, int((until - self.start) / self._sample_period))
        times = self.start + indices * self._sample_period
        values = np.zeros((len(indices), len(self.stream.channels)), dtype=np.float32)  # samples × channels
        if not len(indices):
            return Samples(STREAM_ID, times, values)
        self._samples_taken += len(indices)

        blinks_often = self.has_fault("blinks", times[0])
        self.brain.blink_interval = _FREQUENT_BLINK_INTERVAL_S if blinks_often else BLINK_INTERVAL_S
        trigger_column = len(self._scalp.channels)
        values[:, :trigger_column] = self.brain.read(times) + self._offsets
        values[:, trigger_column] = self._trigger_line(times)
        if self._setup.counter:
            values[:, trigger_column + 1] = indices % _COUNTER_PERIOD
        stamps = times + self._rng.normal(0, self._setup.jitter, len(times))

        is_sent = np.ones(len(times), dtype=bool)
        for fault in self._setup.faults:
            during = (times >= self.start + fault.start) & (times < self.start + fault.end)
            if fault.kind in CHANNEL_FAULTS:
                self._spoil_channel(values, times, during, fault)
            elif fault.kind == "clock":
                stamps[during] -= _CLOCK_JUMP_S
            elif fault.kind == "stall":
                is_sent &= ~during
            elif fault.kind == "loss":
                first_lost = round(fault.start * self._setup.sfreq)
                lost_count = 20 + first_lost * 7 % 41  # From 20 to 60, depending on when the loss starts.
                is_sent &= (indices < first_lost) | (indices >= first_lost + lost_count)
        return Samples(STREAM_ID, stamps[is_sent], values[is_sent])

    def _trigger_line(self, times: Floats) -> Floats:
        """Return the trigger channel at these times, and forget the pulses that ended before them."""
        self._triggers = [(time, code) for time, code in self._triggers if time + _PULSE_S >= times[0]]
        line = np.zeros(len(times))
        for time, code in self._triggers:
            line[(times >= time) & (times < time + _PULSE_S)] = code
        return line

    def _spoil_channel(self, values: Floats, times: Floats, during: Bools, fault: Fault) -> None:
        """Change the fault's channel in `values`, at the samples that `during` marks."""
        labels = [channel.label for channel in self.stream.channels]
        column = labels.index(fault.channel)
        offset = self._offsets[column]
        count = int(during.sum())
        wave = values[during, column] - offset
        if fault.kind == "flat":
            wave = np.zeros(count)
        elif fault.kind == "noisy":
            wave = wave + self._rng.normal(0, 5 * self._setup.sfreq**0.5, count)
        elif fault.kind == "saturated":
            swing = 4000 * np.sin(2 * np.pi * 1.3 * times[during])
            wave = np.clip(wave + swing, -3000, 3000)
        elif fault.kind == "mains":
            wave = wave + 80 * np.sin(2 * np.pi * MAINS_HZ * times[during])
        elif fault.kind == "nan":
            wave = np.full(count, np.nan)
        elif fault.kind == "bridged":
            neighbour = self._nearest_channel(column)
            wave = values[during, neighbour] - self._offsets[neighbour] + self._rng.normal(0, 0.2, count)
        values[during, column] = wave + offset

    def _nearest_channel(self, column: int) -> int:
        """Return the column of the nearest other channel, or this one if there is no other."""
        places = self._scalp.places
        by_distance = np.argsort(np.linalg.norm(places - places[column], axis=1))
        return int(by_distance[1]) if len(places) > 1 else column
