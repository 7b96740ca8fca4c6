"""A simulated participant's background, taken from a real recording."""

import functools
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from rtmsi import limits
from rtmsi.arrays import Bools, Floats
from rtmsi.errors import RtmsiError
from rtmsi.inputs.opening import open_inputs
from rtmsi.offline.recordings import process_plainly
from rtmsi.options import Options
from rtmsi.streams.channels import UNITS
from rtmsi.streams.chunks import Channel, Samples

_PIECE_S = 8.0
_FADE_S = 0.25
_SHORTEST_S = 10
_LONGEST_S = 600
_TYPES = {"eeg": "EEG", "ieeg": "ECoG", "mag": "MAG", "grad": "GRAD", "eog": "EOG"}


@dataclass(frozen=True)
class RealNoise:
    channels: tuple[Channel, ...]
    sfreq: float
    values: Floats  # samples × channels, in µV or fT


@functools.lru_cache(maxsize=1)
def read_noise(path: str) -> RealNoise:
    """Return the brain and EOG channels of a recording's first ten minutes, less their means."""
    options = Options()
    recorded_signal = process_plainly(Path(path), options).signal
    if not recorded_signal:
        raise RtmsiError(f"--noise: {path} has no EEG or MEG. Give a recording that has.")
    layout = recorded_signal.layout
    columns = np.concatenate([layout.picks, layout.columns("eog")])
    blocks = []
    samples_left = round(_LONGEST_S * layout.stream.sfreq)
    for chunk in open_inputs(Path(path), options).recording.chunks({layout.stream.id}):
        if isinstance(chunk, Samples) and samples_left > 0:
            blocks.append(chunk.values[:samples_left, columns] * layout.scales[columns])
            samples_left -= len(chunk.values)

    values, is_usable_channel = _usable_part(np.concatenate(blocks))
    if len(values) < _SHORTEST_S * layout.stream.sfreq or not is_usable_channel.any():
        raise RtmsiError(f"--noise: {path} has under {_SHORTEST_S} s of signal. Give a longer recording.")

    channels = []
    for column in columns[is_usable_channel]:
        kind = layout.all_kinds[column]
        recorded = layout.stream.channels[column]
        channels.append(Channel(recorded.label, type=_TYPES[kind], unit=UNITS[kind][0], position=recorded.position))
    centred = values - values.mean(axis=0)
    return RealNoise(tuple(channels), layout.stream.sfreq, centred.astype(np.float32))


def _usable_part(values: Floats) -> tuple[Floats, Bools]:
    """Return the samples × channels that hold a signal, and which of the given channels those are."""
    is_valid = np.abs(values) < limits.LARGEST_VALUE
    is_usable_channel = is_valid.mean(axis=0) > 0.5
    is_complete_sample = is_valid[:, is_usable_channel].all(axis=1)
    values = values[is_complete_sample][:, is_usable_channel]
    # Some files are padded with a constant.
    differs_from_previous = np.diff(values, axis=0, prepend=np.inf).any(axis=1)
    return values[differs_from_previous], is_usable_channel


class Pieces:
    """An endless background, made of random pieces of real noise that are joined by cross-fades."""

    def __init__(self, noise: RealNoise, sfreq: float, rng: np.random.Generator) -> None:
        ratio = Fraction(sfreq / noise.sfreq).limit_denominator(1000)
        self._values = signal.resample_poly(noise.values, ratio.numerator, ratio.denominator, padtype="line")
        self._rng = rng
        self._fade_samples = round(_FADE_S * sfreq)
        # With a sine in and a cosine out, the power stays even through a cross-fade.
        fade_in = np.sin(np.linspace(0, np.pi / 2, self._fade_samples))
        self._envelope = np.ones((round(_PIECE_S * sfreq), 1), dtype=np.float32)
        self._envelope[: self._fade_samples, 0] = fade_in
        self._envelope[-self._fade_samples :, 0] = fade_in[::-1]
        # The samples × channels that are yet to be read. They always end in a fade-out.
        self._buffer: Floats = np.zeros((self._fade_samples, len(noise.channels)), dtype=np.float32)

    def read(self, count: int) -> Floats:
        """Return the next `count` samples × channels."""
        while len(self._buffer) < count + self._fade_samples:
            self._append_piece()
        values = self._buffer[:count]
        self._buffer = self._buffer[count:]
        return values

    def _append_piece(self) -> None:
        length = len(self._envelope)
        start = self._rng.integers(len(self._values) - length)
        piece = self._envelope * signal.detrend(self._values[start : start + length], axis=0)
        piece[: self._fade_samples] += self._buffer[-self._fade_samples :]
        self._buffer = np.concatenate([self._buffer[: -self._fade_samples], piece])
