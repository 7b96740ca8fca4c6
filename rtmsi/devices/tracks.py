"""Sounds as numbered WAV files, for boards that play from an SD card."""

import math
import wave
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rtmsi import limits
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.stimuli.wave import Audible, Waveform
from rtmsi.errors import RtmsiError

BOARD_RATE = 44100
LOWEST_GAIN_DB = -70
_TRACKS = 4000


def _tracks(sounds: Mapping[str, Audible]) -> dict[tuple[str, int], Audible]:
    """One for each stimulus and item."""
    return {(name, k): sound.drawn(k) for name, sound in sounds.items() for k in range(len(sound.items) or 1)}


def track_numbers(sounds: Mapping[str, Audible]) -> dict[tuple[str, int], int]:
    """A number follows from the sound itself, so a card that is out of date cannot play the wrong one."""
    not_in_track = {"level", "base", "threshold", "above_threshold"}
    kinds = {
        key: sound.model_dump_json(exclude=not_in_track, exclude_defaults=True)
        for key, sound in _tracks(sounds).items()
    }
    numbers: dict[str, int] = {}
    limits.within(len(set(kinds.values())), _TRACKS, "Sounds for the board", "Use fewer, or a sound card.")
    for kind in sorted(set(kinds.values())):
        first = zlib.crc32(kind.encode()) % _TRACKS + 1
        numbers[kind] = next(n for n in (*range(first, 4096), *range(1, first)) if n not in numbers.values())
    return {key: numbers[kind] for key, kind in kinds.items()}


def track_gain(sound: Audible, calibration: Calibration, gain: float = 1.0) -> int:
    """Tracks are at full scale, and the board sets the level in whole decibels."""
    return max(round(20 * math.log10(gain * sound.peak(calibration))), LOWEST_GAIN_DB)


def write_tracks(sounds: Mapping[str, Audible], folder: Path) -> list[Path]:
    paths = []
    tracks = _tracks(sounds)
    for number, (name, item) in {number: key for key, number in track_numbers(sounds).items()}.items():
        sound = tracks[name, item]
        calibration = Calibration()
        token = Waveform(sound, BOARD_RATE, calibration, np.random.default_rng(number)).token()
        stereo = np.clip(token / sound.peak(calibration), -1, 1) * [sound.side != "right", sound.side != "left"]
        path = folder / f"{number:04}_{name}.wav"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as raw, wave.open(raw, "wb") as file:
                file.setparams((2, 2, BOARD_RATE, 0, "NONE", ""))
                file.writeframes(np.rint(stereo * 32767).astype("<i2").tobytes())
        except OSError as error:
            raise RtmsiError(f"{path} cannot be written ({error.strerror}). Choose another folder.") from None
        paths.append(path)
    return paths
