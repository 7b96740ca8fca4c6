"""What sounds and vibrations share: they are samples, which are rendered ahead of the run."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from rtmsi.arrays import Floats
from rtmsi.design.outputs import Output
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import SIDES, Rig
from rtmsi.design.stimuli.base import RISE_RATE, Intensity, Stimulus
from rtmsi.errors import choices
from rtmsi.settings import Label, rule


class Wave(Stimulus):
    ramp: float = Field(0.005, ge=0)
    side: Label = "both"  # or left, right, or one of the rig's named outputs

    @rule
    def _ramps_fit(self) -> None:
        if 2 * self.ramp > self.duration:
            raise ValueError(f"ramp is {self.ramp:g} s; it can be half the duration, {self.duration / 2:g} s")

    @property
    def lowest_hz(self) -> float:
        """Of what has to be played; 0 if that is unknown."""
        return 0.0

    def peak(self, calibration: Calibration) -> float:
        """Its largest sample, where 1 is full scale."""
        raise NotImplementedError

    def pulse(self, length: int, rate: int) -> Floats:
        """Samples × channels of one pulse before its ramps, where 1 is the `peak`."""
        raise NotImplementedError

    def carrier(self, starts: list[int], length: int, rate: int, rng: np.random.Generator) -> Floats:
        """All pulses, which start at these samples. If it is longer than they are, each trial gets a random part."""
        one = self.pulse(length, rate)
        carrier = np.zeros((starts[-1] + length, one.shape[1]))
        for start in starts:
            carrier[start : start + len(one)] = one
        return carrier

    def problems(self, rig: Rig, tolerance: float) -> Iterator[str]:
        is_on_card = not rig.device(self.output)
        known = [*SIDES, *(name for name, spec in rig.outputs.items() if spec.plays == self.output and is_on_card)]
        if self.side not in known:
            yield f".side: the rig has no output '{self.side}' for {self.output}. {choices(self.side, known)}"
        if is_on_card:  # a serial device knows its own limits
            yield from self.problems_at(rig.sound.rate)

    def problems_at(self, rate: int) -> Iterator[str]:
        if self.lowest_hz >= rate / 2:
            yield f": {self.lowest_hz:g} Hz cannot be played at {rate} samples a second. Lower it."

    def _strength(self, times: Floats) -> Floats:
        return _gate(len(times), round(self.ramp * RISE_RATE)) * super()._strength(times)

    def _place_in_words(self) -> list[str]:
        return [] if self.side == "both" else [self.side]


class Audible(Wave):
    output: ClassVar[Output] = "sound"
    intensity_key: ClassVar[Intensity] = "level"
    level: float = Field(65.0, ge=0, le=120)

    def peak(self, calibration: Calibration) -> float:
        return float(calibration.rms(self.level, self.side) * self.crest)

    @property
    def crest(self) -> float:
        """Its peak over the RMS that its level stands for."""
        return float(2**0.5)

    def _intensity_in_words(self) -> list[str]:
        return [f"{self.level:.3g} dB SPL"]


def sine(frequency: float, length: int, rate: int) -> Floats:
    """Samples × one channel. It starts at a zero crossing."""
    return np.asarray(np.sin(2 * np.pi * frequency * (np.arange(length) / rate))[:, None])


def _gate(length: int, ramp: int) -> Floats:
    """Cosine-squared rise and fall."""
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(edge / ramp, 1)) ** 2 if ramp else np.ones(length)


class Waveform:
    """One item of a stimulus, rendered ahead. Noise is a new token each time, so no response can lock to its detail."""

    def __init__(self, stimulus: Wave, rate: int, calibration: Calibration, rng: np.random.Generator) -> None:
        self._rng = rng
        pulse = round(stimulus.duration * rate)
        starts = [round(k * (stimulus.duration + stimulus.gap) * rate) for k in range(stimulus.pulses)]
        times = np.arange(starts[-1] + pulse) / rate
        gain = np.zeros(len(times))
        for start in starts:
            gain[start : start + pulse] = _gate(pulse, round(stimulus.ramp * rate))
        if stimulus.modulation:
            gain *= stimulus.modulation.envelope(times)
        carrier = stimulus.carrier(starts, pulse, rate, rng)
        self._gain = (gain * stimulus.peak(calibration)).astype(np.float32)[:, None]
        self._carrier = carrier.astype(np.float32)

    def token(self) -> Floats:
        """Samples × left and right. Mono is not copied for that."""
        start = self._rng.integers(len(self._carrier) - len(self._gain) + 1)
        return np.broadcast_to(self._gain * self._carrier[start : start + len(self._gain)], (len(self._gain), 2))
