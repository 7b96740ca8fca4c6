"""Sounds as numbered WAV files, for boards that play from an SD card."""

import math
import wave
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rtmsi.design.calibration import Calibration
from rtmsi.design.stimuli import Noise, Tone
from rtmsi.design.waveforms import Waveform, peak
from rtmsi.errors import RtmsiError

BOARD_RATE = 44100


def track_numbers(sounds: Mapping[str, Tone | Noise]) -> dict[str, int]:
    """A number follows from the sound itself, so a card that is out of date cannot play the wrong one."""
    kinds = {
        name: sound.model_dump_json(exclude={"level", "base"}, exclude_defaults=True) for name, sound in sounds.items()
    }
    numbers: dict[str, int] = {}
    for kind in sorted(set(kinds.values())):
        number = zlib.crc32(kind.encode()) % 4000 + 1
        numbers[kind] = next(n for n in range(number, 4096) if n not in numbers.values())
    return {name: numbers[kind] for name, kind in kinds.items()}


def track_gain(sound: Tone | Noise, calibration: Calibration) -> int:
    """Tracks are at full scale, and the board sets the level in whole decibels."""
    return max(round(20 * math.log10(peak(sound, calibration))), -70)


def write_tracks(sounds: Mapping[str, Tone | Noise], folder: Path) -> list[Path]:
    paths = []
    for number, name in {number: name for name, number in track_numbers(sounds).items()}.items():
        sound, calibration = sounds[name], Calibration()
        mono = Waveform(sound, BOARD_RATE, calibration, np.random.default_rng(number)).token()
        stereo = np.outer(mono / peak(sound, calibration), [sound.side != "right", sound.side != "left"])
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
