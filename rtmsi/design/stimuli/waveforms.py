"""Samples for sound and vibration."""

import math

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.loading.stimulus_files import read_again
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.stimuli import Clicks, Modulation, Noise, Shape, SoundFile, Stimulus, Tone, Vibration, Wave
from rtmsi.design.stimuli.audio import decode_sound
from rtmsi.errors import RtmsiError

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
    if isinstance(stimulus, SoundFile | Vibration) and stimulus.loaded:
        return stimulus.loaded[0].silence
    gain: Floats = np.ones(max(round(min(stimulus.duration, 2 * _LONGEST_RISE_S) * _RISE_RATE), 1))
    if isinstance(stimulus, Wave):
        gain = _gate(len(gain), round(stimulus.ramp * _RISE_RATE))
    if stimulus.modulation and not (isinstance(stimulus, Shape) and stimulus.modulate != "luminance"):
        gain *= envelope(stimulus.modulation, np.arange(len(gain)) / _RISE_RATE)
    gain = gain[: round(_LONGEST_RISE_S * _RISE_RATE)]
    return int(np.argmax(gain >= share * gain.max())) / _RISE_RATE


def peak(stimulus: Wave, calibration: Calibration) -> float:
    if isinstance(stimulus, Vibration):
        return stimulus.amplitude
    if isinstance(stimulus, SoundFile):
        return calibration.rms(stimulus.level) * max(file.crest for file in stimulus.loaded)
    return calibration.rms(stimulus.level) * (NOISE_CREST if isinstance(stimulus, Noise) else 2**0.5)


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
            gain *= envelope(stimulus.modulation, times)
        if isinstance(stimulus, Noise):
            carrier = _noise(stimulus, len(times) + round(_NOISE_POOL_S * rate), rate, rng)[:, None]
        else:
            one = _pulse(stimulus, pulse, rate)
            carrier = np.zeros((len(times), one.shape[1]))
            for start in starts:
                carrier[start : start + len(one)] = one
        self._gain = (gain * peak(stimulus, calibration)).astype(np.float32)[:, None]
        self._carrier = carrier.astype(np.float32)

    def token(self) -> Floats:
        """Samples × left and right. Mono is not copied for that."""
        start = self._rng.integers(len(self._carrier) - len(self._gain) + 1)
        return np.broadcast_to(self._gain * self._carrier[start : start + len(self._gain)], (len(self._gain), 2))


def _pulse(stimulus: Tone | Clicks | SoundFile | Vibration, length: int, rate: int) -> Floats:
    """Samples × channels, where 1 is the stimulus's `peak`. A sine starts at a zero crossing."""
    if isinstance(stimulus, Clicks):
        return _clicks(stimulus, length, rate)[:, None]
    if isinstance(stimulus, Tone) or (isinstance(stimulus, Vibration) and not stimulus.loaded):
        return np.asarray(np.sin(2 * np.pi * stimulus.frequency * (np.arange(length) / rate))[:, None])
    file = stimulus.loaded[0]
    whole = decode_sound(read_again(file))
    samples = whole.resampled(rate)
    if samples.rms < whole.rms / 2:
        raise RtmsiError(f"Most of {file.name} is too high to play at {rate} samples a second. Raise sound.rate.")
    return samples.values[:length] / (samples.peak if isinstance(stimulus, Vibration) else samples.rms * file.crest)


def _clicks(stimulus: Clicks, length: int, rate: int) -> Floats:
    """Each starts on the sample nearest to its own time, so the train keeps its rate however long it is."""
    train, width = np.zeros(length), max(round(stimulus.width * rate), 1)
    for k in range(math.ceil(stimulus.duration * stimulus.rate - 1e-9)):
        start = round(k * rate / stimulus.rate)
        is_negative = stimulus.polarity == "negative" or (stimulus.polarity == "alternating" and k % 2)
        train[start : start + width] = -1 if is_negative else 1
    return train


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
