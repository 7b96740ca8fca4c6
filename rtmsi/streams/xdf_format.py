"""The bytes of XDF 1.0: a chunk is a length, a tag and its content."""

import functools
import re
import struct
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi.arrays import Floats
from rtmsi.streams.chunks import DTYPES, Stream

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def pack_varint(value: int) -> bytes:
    width = 1 if value < 2**8 else 4 if value < 2**32 else 8
    return bytes([width]) + value.to_bytes(width, "little")


def unpack_varint(data: bytes, at: int) -> tuple[int, int]:
    """The value, and where the next field starts."""
    if at >= len(data) or data[at] not in (1, 4, 8) or at + data[at] >= len(data):
        raise ValueError("not a length")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def pack_chunk(tag: Tag, *parts: bytes) -> bytes:
    return b"".join([pack_varint(2 + sum(map(len, parts))), struct.pack("<H", tag), *parts])


def pack_samples(stream: Stream, stamps: Floats, values: NDArray[Any]) -> bytes:
    if stream.format == "string":
        return b"".join(
            struct.pack("<Bd", 8, stamp) + b"".join(map(_pack_text, row))
            for stamp, row in zip(stamps, values, strict=True)
        )
    layout = [("flag", "u1"), ("stamp", "<f8"), ("values", DTYPES[stream.format], (len(stream.channels),))]
    rows = np.empty(len(stamps), dtype=layout)
    rows["flag"], rows["stamp"], rows["values"] = 8, stamps, values
    return rows.tobytes()


def _pack_text(value: str | bytes) -> bytes:
    raw = value if isinstance(value, bytes) else value.encode(errors="replace")
    return pack_varint(len(raw)) + raw


def unpack_samples(
    stream: Stream, data: bytes, at: int, count: int, previous: float, cut: bool = False
) -> tuple[Floats, NDArray[Any]]:
    """Stamps and values. `previous` is the stream's last stamp; a `cut` chunk gives its whole samples."""
    unpack = _unpack_strings if stream.format == "string" else _unpack_numbers
    stamps, stamped, values, end = unpack(stream, data, at, count)
    if not cut and (len(values) != count or end != len(data)):
        raise ValueError("the samples do not fill their chunk")
    if len(stamps) == len(values):
        return stamps, values
    # An omitted stamp follows the last given one at the nominal rate.
    position = np.arange(len(values))
    given = np.searchsorted(stamped, position, side="right")
    since = position - np.concatenate([[-1], stamped])[given]
    with np.errstate(invalid="ignore"):
        return np.concatenate([[previous], stamps])[given] + since / (stream.sfreq or np.inf), values


_Unpacked = tuple[Floats, NDArray[Any], NDArray[Any], int]


def _unpack_numbers(stream: Stream, data: bytes, at: int, count: int) -> _Unpacked:
    dtype, channels = DTYPES[stream.format], len(stream.channels)
    width = dtype.itemsize * channels

    def view(kind: Any, shape: tuple[int, ...], offset: int, *strides: int) -> NDArray[Any]:
        return np.ndarray(shape, kind, data, offset, strides)

    # Evenly spaced samples are viewed in place: all stamped, none, or only the first.
    size = len(data) - at
    if count and size == count * (width + 9) and data[at :: width + 9].count(8) == count:
        values = view(dtype, (count, channels), at + 9, width + 9, dtype.itemsize)
        return view("<f8", (count,), at + 1, width + 9), np.empty(0, int), values, len(data)
    if count and size - count * (width + 1) == data[at : at + 1].count(8) * 8 == data[at]:
        skip = data[at]
        if data[at + skip + width + 1 :: width + 1].count(0) == count - 1:
            values = view(dtype, (count, channels), at + skip + 1, width + 1, dtype.itemsize)
            return view("<f8", (skip // 8,), at + 1, 8), np.zeros(skip // 8, int), values, len(data)

    # Otherwise, find the runs of stamped and of unstamped samples, and gather the values in one copy.
    edges = [at, *(run.end() for run in iter(_runs(width).scanner(data, at).match, None))]  # type: ignore[attr-defined]
    sizes = np.frombuffer(data, np.uint8)[edges[:-1]].astype(int) + width + 1
    sizes = np.repeat(sizes, np.diff(edges) // sizes)[:count]
    if not len(sizes):
        return np.empty(0), np.empty(0, int), np.empty((0, channels), dtype), at
    starts, stamped = at + np.cumsum(sizes) - width, np.flatnonzero(sizes > width + 1)
    values = view(f"V{width}", (len(data) - width + 1,), 0, 1)[starts].view(dtype).reshape(-1, channels)
    stamps = view("<f8", (len(data) - 7,), 0, 1)[starts[stamped] - 8] if len(stamped) else np.empty(0)
    return stamps, stamped, values, int(starts[-1]) + width


@functools.lru_cache(maxsize=16)
def _runs(width: int) -> re.Pattern[bytes]:
    return re.compile(rb"(?:\x00.{%d}){1,4096}|(?:\x08.{%d}){1,4096}" % (width, width + 8), re.DOTALL)


def _unpack_strings(stream: Stream, data: bytes, at: int, count: int) -> _Unpacked:
    stamps: list[float] = []
    stamped: list[int] = []
    rows: list[list[str]] = []
    while len(rows) < count and at < len(data) and data[at] in (0, 8):
        end, row = at + 1 + data[at], []
        try:
            for _ in stream.channels:
                length, start = unpack_varint(data, end)
                end = start + length
                row.append(data[start:end].decode(errors="replace"))
        except ValueError:
            break
        if end > len(data):
            break
        if data[at]:
            stamped.append(len(rows))
            stamps.append(struct.unpack_from("<d", data, at + 1)[0])
        rows.append(row)
        at = end
    values = np.array(rows, dtype=object).reshape(-1, len(stream.channels))
    return np.array(stamps), np.array(stamped, dtype=int), values, at
