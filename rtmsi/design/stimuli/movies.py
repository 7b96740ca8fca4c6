"""Reads a video file with FFmpeg. Each ValueError finishes the sentence "FILE …"."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_BYTES = 2**30  # of all of a paradigm's videos, at four to the pixel
_UNREADABLE = "cannot be read as a video. Save it as MP4, or copy it again if it was cut short"
_CONTAINERS = "mov,avi,matroska"


class Movie(NamedTuple):
    frames: NDArray[np.uint8]  # frames × height × width × RGB
    rate: float


def is_movie(content: bytes) -> bool:
    """MP4 and MOV, AVI, or MKV and WebM."""
    return content[4:8] in (b"ftyp", b"moov", b"wide") or content[8:12] == b"AVI " or content[:4] == b"\x1aE\xdf\xa3"


def _convert(content: bytes, name: str, *options: str) -> tuple[bytes, str]:
    """What FFmpeg writes to a file of this name, and what it says. It is empty if that fails."""
    import imageio_ffmpeg

    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "source"), Path(folder, name)
        source.write_bytes(content)
        # A playlist under a video's name could point anywhere, so only these containers are opened.
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-xerror", "-format_whitelist", _CONTAINERS]
        done = subprocess.run([*command, "-i", source, *options, result], capture_output=True, check=False)
        said = done.stderr.decode(errors="replace")
        return result.read_bytes() if not done.returncode and result.exists() else b"", said


def decode_movie(content: bytes) -> Movie:
    """Upright, with square pixels, and at a steady rate from the file's start, as its sound is."""
    steady = ("-vf", "scale=round(iw*sar):ih,setsar=1,fps=source_fps:start_time=0")
    raw = ("-an", "-pix_fmt", "rgb24", "-f", "rawvideo", "-fs", str(MOST_BYTES * 3 // 4))
    data, said = _convert(content, "frames", *steady, *raw) if is_movie(content) else (b"", "")
    facts = re.search(r"Video: rawvideo.*?, (\d+)x(\d+).*?, ([\d.]+) fps", said.partition("Output #0")[2])
    if not data or not facts:
        raise ValueError(_UNREADABLE)
    if len(data) >= MOST_BYTES * 3 // 4:
        raise ValueError(f"needs over {MOST_BYTES / 2**30:g} GB once decoded. Cut it shorter, or save it smaller")
    return Movie(np.frombuffer(data, np.uint8).reshape(-1, int(facts[2]), int(facts[1]), 3), float(facts[3]))


def sound_track(content: bytes) -> bytes:
    """As a WAV file that begins where the video's file does."""
    data, said = _convert(content, "track.wav", "-vn", "-af", "aresample=async=1:first_pts=0", "-c:a", "pcm_f32le")
    if not data:
        is_mute = "Video:" in said and "Audio:" not in said
        raise ValueError("has no sound. For a silent video, write sound = false" if is_mute else _UNREADABLE)
    return data
