"""Samples for sound and vibration."""

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.calibration import Calibration
from rtmsi.design.stimuli import Modulation, Noise, Shape, Stimulus, Tone, Vibration

# Gaussian noise is clipped here, so that its peak is known. That touches 6 samples in 100,000.
NOISE_CREST = 4.0
_NOISE_POOL_S = 4.0
_RISE_RATE, _LONGEST_RISE_S = 4000, 0.25


def envelope(modulation: Modulation, times: Floats) -> Floats:
    """The modulation at these times from onset, with a peak of 1."""
    cycles = modulation.frequency * times - modulation.phase / 360
    if modulation.shape == "square":  # high for the first half of each cycle
        trough = np.asarray((cycles + 1e-6) % 1 >= 0.5, dtype=float)
    else:
        trough = (1 - np.cos(2 * np.pi * cycles)) / 2
    return np.asarray(1 - modulation.depth * trough)


def rise_time(stimulus: Stimulus, share: float) -> float:
    """How long its ramp and its modulation keep a stimulus under this share of its peak."""
    gain: Floats = np.ones(max(round(min(stimulus.duration, 2 * _LONGEST_RISE_S) * _RISE_RATE), 1))
    if isinstance(stimulus, Tone | Noise | Vibration):
        gain = _gate(len(gain), round(stimulus.ramp * _RISE_RATE))
    if stimulus.modulation and not (isinstance(stimulus, Shape) and stimulus.modulate != "luminance"):
        gain *= envelope(stimulus.modulation, np.arange(len(gain)) / _RISE_RATE)
    gain = gain[: round(_LONGEST_RISE_S * _RISE_RATE)]
    return int(np.argmax(gain >= share * gain.max())) / _RISE_RATE


def peak(stimulus: Tone | Noise | Vibration, calibration: Calibration) -> float:
    if isinstance(stimulus, Vibration):
        return stimulus.amplitude
    return calibration.rms(stimulus.level) * (NOISE_CREST if isinstance(stimulus, Noise) else 2**0.5)


class Waveform:
    """One stimulus, rendered ahead. Noise is a new token each time, so no response can lock to its detail."""

    def __init__(
        self, stimulus: Tone | Noise | Vibration, rate: int, calibration: Calibration, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        pulse = round(stimulus.duration * rate)
        starts = [round(k * (stimulus.duration + stimulus.gap) * rate) for k in range(stimulus.pulses)]
        times = np.arange(starts[-1] + pulse) / rate
        gain = np.zeros(len(times))
        for start in starts:
            gain[start : start + pulse] = _gate(pulse, round(stimulus.ramp * rate))
        if stimulus.modulation:
            gain *= envelope(stimulus.modulation, times)
        if isinstance(stimulus, Noise):
            carrier = _noise(stimulus, len(times) + round(_NOISE_POOL_S * rate), rate, rng)
        else:
            carrier = np.zeros(len(times))
            for start in starts:  # every pulse starts at a zero crossing
                carrier[start : start + pulse] = np.sin(2 * np.pi * stimulus.frequency * times[:pulse])
        self._gain = (gain * peak(stimulus, calibration)).astype(np.float32)
        self._carrier = carrier.astype(np.float32)

    def token(self) -> Floats:
        start = self._rng.integers(len(self._carrier) - len(self._gain) + 1)
        return self._gain * self._carrier[start : start + len(self._gain)]


def _gate(length: int, ramp: int) -> Floats:
    """Cosine-squared rise and fall."""
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(edge / ramp, 1)) ** 2 if ramp else np.ones(length)


def _noise(stimulus: Noise, length: int, rate: int, rng: np.random.Generator) -> Floats:
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    inside = (frequencies >= stimulus.band[0]) & (frequencies <= stimulus.band[1])
    spectrum = np.fft.rfft(rng.standard_normal(length)) * inside
    if stimulus.spectrum == "pink":
        spectrum[inside] /= np.sqrt(frequencies[inside])
    noise = np.fft.irfft(spectrum, length)
    return np.asarray(np.clip(noise / noise.std() / NOISE_CREST, -1, 1))
