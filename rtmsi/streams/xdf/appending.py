"""Adds a line of text to the end of a finished recording. No byte that is there changes."""

import os
import struct
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import ReadProblem, Samples, Stream, text_sample
from rtmsi.streams.xdf.layout import Tag, pack_chunk, pack_footer, pack_samples, pack_varint
from rtmsi.streams.xdf.reader import XdfReader


def append_text(path: Path, stream: Stream, text: str) -> float:
    """Add the text, and return its time in seconds from the stream's start.

    It gets the stream's last stamp, so that the recording grows no longer.
    """
    with XdfReader(path, {stream.id}) as reader:
        chunks = list(reader.read())
    stamps = [float(stamp) for chunk in chunks if isinstance(chunk, Samples) for stamp in chunk.stamps]
    if not stamps or any(isinstance(chunk, ReadProblem) for chunk in chunks):
        raise RtmsiError(f"{path.name} is not whole, so nothing is added to it. Keep this note elsewhere.")
    sample = text_sample(stream.id, stamps[-1], text)
    number = struct.pack("<I", stream.id)
    added = pack_chunk(Tag.SAMPLES, number, pack_varint(1), pack_samples(stream, sample.stamps, sample.values))
    added += pack_chunk(Tag.STREAM_FOOTER, number, pack_footer(stamps[0], stamps[-1], len(stamps) + 1, []))
    try:
        with path.open("ab", buffering=0) as file:
            end = file.tell()
            if file.write(added) < len(added):
                file.truncate(end)
                raise RtmsiError(f"The disk of {path.name} is full. Make room, and try again.")
            os.fsync(file.fileno())
    except OSError as error:
        raise RtmsiError(f"{path.name} cannot be added to ({error.strerror}). Keep this note elsewhere.") from None
    return stamps[-1] - stamps[0]
