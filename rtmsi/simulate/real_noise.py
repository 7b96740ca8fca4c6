"""A simulated participant's background, taken from a real recording."""

import functools
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from rtmsi import limits
from rtmsi.arrays import Floats
from rtmsi.errors import RtmsiError
from rtmsi.inputs.opening import open_inputs
from rtmsi.offline.recordings import process_plainly
from rtmsi.options import Options
from rtmsi.streams.channels import UNITS
from rtmsi.streams.chunks import Channel, Samples

_PIECE_S, _FADE_S = 8.0, 0.25
_SHORTEST_S, _LONGEST_S = 10, 600
_TYPES = {"eeg": "EEG", "ieeg": "ECoG", "mag": "MAG", "grad": "GRAD", "eog": "EOG"}


@dataclass(frozen=True)
class RealNoise:
    channels: tuple[Channel, ...]
    sfreq: float
    values: Floats  # samples × channels, in µV or fT


@functools.lru_cache(maxsize=1)
def read_noise(path: str) -> RealNoise:
    """The brain and EOG channels of its first ten minutes."""
    options = Options()
    found = process_plainly(Path(path), options).signal
    if not found:
        raise RtmsiError(f"--noise: {path} has no EEG or MEG. Give a recording that has.")
    layout = found.layout
    columns = np.concatenate([layout.picks, layout.columns("eog")])
    pieces = []
    left = round(_LONGEST_S * layout.stream.sfreq)
    for chunk in open_inputs(Path(path), options).recording.chunks({layout.stream.id}):
        if isinstance(chunk, Samples) and left > 0:
            pieces.append(chunk.values[:left, columns] * layout.scales[columns])
            left -= len(chunk.values)

    values = np.concatenate(pieces)
    is_there = np.abs(values) < limits.LARGEST_VALUE
    kept = is_there.mean(axis=0) > 0.5
    values = values[is_there[:, kept].all(axis=1)][:, kept]
    values = values[np.diff(values, axis=0, prepend=np.inf).any(axis=1)]  # some files are padded with a constant
    if len(values) < _SHORTEST_S * layout.stream.sfreq or not kept.any():
        raise RtmsiError(f"--noise: {path} has under {_SHORTEST_S} s of signal. Give a longer recording.")

    channels = []
    for column in columns[kept]:
        kind = layout.all_kinds[column]
        source = layout.stream.channels[column]
        channels.append(Channel(source.label, _TYPES[kind], UNITS[kind][0], source.position))
    return RealNoise(tuple(channels), layout.stream.sfreq, (values - values.mean(axis=0)).astype(np.float32))


class Pieces:
    """Random pieces of it, joined by fades, for as long as the run lasts."""

    def __init__(self, noise: RealNoise, sfreq: float, rng: np.random.Generator) -> None:
        ratio = Fraction(sfreq / noise.sfreq).limit_denominator(1000)
        self._values = signal.resample_poly(noise.values, ratio.numerator, ratio.denominator, padtype="line")
        self._rng = rng
        self._fade = round(_FADE_S * sfreq)
        self._envelope = np.ones((round(_PIECE_S * sfreq), 1), dtype=np.float32)
        self._envelope[: self._fade, 0] = np.sin(np.linspace(0, np.pi / 2, self._fade))  # this keeps the power even
        self._envelope[-self._fade :] = self._envelope[: self._fade][::-1]
        self._ahead: Floats = np.zeros((self._fade, len(noise.channels)), dtype=np.float32)

    def read(self, count: int) -> Floats:
        while len(self._ahead) < count + self._fade:
            start = self._rng.integers(len(self._values) - len(self._envelope))
            piece = self._envelope * signal.detrend(self._values[start : start + len(self._envelope)], axis=0)
            piece[: self._fade] += self._ahead[-self._fade :]
            self._ahead = np.concatenate([self._ahead[: -self._fade], piece])
        values, self._ahead = self._ahead[:count], self._ahead[count:]
        return values
