"""Reads a sound file, and refuses one that would not sound as its owner expects."""

import io
import math
import re
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.stimuli.movies import is_movie, sound_track

_LONGEST_S = 600
_HIGHEST_RATE = 192_000  # a damaged header may claim any
_SILENT_PEAK = 1e-4  # −80 dB of full scale
_AUDIBLE_SHARE = 0.01  # of the peak; the level is measured from the first such sample to the last
_ONSET_SHARE = 0.1
_FLAT_SAMPLES = 3
_STEEP_SHARE = 0.002
_UNKNOWN_LENGTH = 2**31 - 2**16  # and more, is what a program writes that streams its output


class Audio(NamedTuple):
    values: Floats  # samples × one or two channels
    rate: int
    step: float  # between the values that the file can hold

    @property
    def duration(self) -> float:
        return len(self.values) / self.rate

    @property
    def peak(self) -> float:
        return float(np.abs(self.values).max())

    def _first_and_last_over(self, share: float) -> tuple[int, int]:
        size = np.abs(self.values - np.median(self.values, axis=0)).max(axis=1)
        over = np.flatnonzero(size >= share * size.max())
        return int(over[0]), int(over[-1])

    @property
    def rms(self) -> float:
        """Of the louder channel, so that a difference between the ears stays as it is."""
        first, last = self._first_and_last_over(_AUDIBLE_SHARE)
        sounding = self.values[first : last + 1] - self.values.mean(axis=0)
        return float(np.sqrt(np.mean(sounding**2, axis=0)).max())

    @property
    def silence(self) -> float:
        return self._first_and_last_over(_ONSET_SHARE)[0] / self.rate

    def resampled(self, rate: int) -> "Audio":
        if rate == self.rate:
            return self
        from scipy import signal

        common = math.gcd(rate, self.rate)
        values = signal.resample_poly(self.values, rate // common, self.rate // common, window=("kaiser", 8.0))
        return Audio(np.asarray(values), rate, self.step)


def decode_sound(content: bytes) -> Audio:
    """A ValueError finishes the sentence "FILE …"."""
    import soundfile

    content = sound_track(content) if is_movie(content) else content

    class ReadOnward(soundfile.SoundFile):  # type: ignore[misc]
        """A FLAC that was written through a pipe does not know its length, and fails at any seek."""

        def seekable(self) -> bool:
            return bool(self.frames < _UNKNOWN_LENGTH)

    try:
        with ReadOnward(io.BytesIO(content)) as file:
            if file.channels > 2:
                raise ValueError(f"has {file.channels} channels. Save it as mono or stereo")
            most = _LONGEST_S * min(file.samplerate, _HIGHEST_RATE)
            values = np.array(file.read(min(file.frames, most + 1), dtype="float64", always_2d=True))
            if len(values) > most:
                raise ValueError(f"lasts over {_LONGEST_S} s. Cut it shorter")
            claimed = re.search(r"^ *(?:data|SSND) : (\d+) \(should be", file.extra_info, re.MULTILINE)
            is_cut = len(values) < file.frames < _UNKNOWN_LENGTH and file.format != "MP3"
            samples = Audio(values, file.samplerate, 2**-7 if file.subtype.endswith("8") else 2**-15)
    except soundfile.LibsndfileError:
        raise ValueError("cannot be read as a sound. Save it as WAV or FLAC") from None
    if is_cut or (claimed and int(claimed[1]) < _UNKNOWN_LENGTH):
        raise ValueError("is cut short, as by a copy that broke off. Copy or save it again")
    if not np.isfinite(values).all():
        raise ValueError("holds samples that are not numbers. Save it again")
    if not len(values) or np.ptp(values, axis=0).max() < 2 * _SILENT_PEAK:
        raise ValueError("is silent. Check that it was saved with its sound")
    is_mono = (values == values[:, :1]).all()
    return samples._replace(values=values[:, :1]) if is_mono else samples


def clipped_at(samples: Audio) -> float | None:
    """When a steep wave first runs flat at its extreme. Turning a clipped sound down afterwards does not hide that."""
    steep = max(_STEEP_SHARE * samples.peak, 4 * samples.step)
    for channel in samples.values.T:
        if len(np.unique(channel)) <= 3:  # clicks and square waves are meant to be flat
            continue
        for extreme in (extreme for extreme in (channel.max(), channel.min()) if abs(extreme) > samples.peak / 2):
            edges = np.flatnonzero(np.diff(channel == extreme, prepend=False, append=False))
            starts = edges[::2][(edges[1::2] - edges[::2] >= _FLAT_SAMPLES) & (edges[::2] > 0)]
            flat = starts[np.abs(channel[starts - 1] - extreme) > steep]
            if len(flat):
                return int(flat[0]) / samples.rate
    return None
