"""The bytes of XDF 1.0: a chunk is a length, a tag and its content."""

import functools
import re
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmsi.arrays import Floats, Ints
from rtmsi.streams.chunks import DTYPES, Offset, Stream

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_PATTERNS = 16  # of stamped and unstamped samples, that are remembered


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


def pack_footer(first: float, last: float, count: int, offsets: Sequence[Offset]) -> bytes:
    # EEGLAB reads the offsets here, and not from their own chunks.
    listed = "".join(f"<offset><time>{item.time}</time><value>{item.offset}</value></offset>" for item in offsets)
    return (
        f'<?xml version="1.0"?><info><first_timestamp>{first}</first_timestamp><last_timestamp>{last}</last_timestamp>'
        f"<sample_count>{count}</sample_count><clock_offsets>{listed}</clock_offsets></info>"
    ).encode()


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
    given, since = _last_stamps(len(values), stamped.astype(np.int64, copy=False).tobytes())
    with np.errstate(invalid="ignore"):
        return np.concatenate([[previous], stamps])[given] + since / (stream.sfreq or np.inf), values


@functools.lru_cache(maxsize=_PATTERNS)
def _last_stamps(count: int, stamped: bytes) -> tuple[Ints, Ints]:
    """For each sample: how many stamps have been given, and how many samples ago the last was."""
    position = np.arange(count)
    places = np.frombuffer(stamped, np.int64)
    given = np.searchsorted(places, position, side="right")
    return given, position - np.concatenate([[-1], places])[given]


_Unpacked = tuple[Floats, NDArray[Any], NDArray[Any], int]


def _unpack_numbers(stream: Stream, data: bytes, at: int, count: int) -> _Unpacked:
    dtype = DTYPES[stream.format]
    channels = len(stream.channels)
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

    # Otherwise the values are gathered in one copy.
    pattern = _pattern(data, at, count, width)
    if not pattern:
        return np.empty(0), np.empty(0, int), np.empty((0, channels), dtype), at
    values = view(f"V{width}", (len(data) - width + 1,), 0, 1)[pattern.values].view(dtype).reshape(-1, channels)
    stamps = view("<f8", (len(data) - 7,), 0, 1)[pattern.stamps] if len(pattern.stamped) else np.empty(0)
    return stamps, pattern.stamped, values, int(pattern.values[-1]) + width


class _Pattern(NamedTuple):
    """Where the parts of a chunk's samples start."""

    flags: Ints
    values: Ints
    stamps: Ints
    stamped: Ints  # the numbers of the samples that have one
    flag_bytes: bytes


_recent_patterns: dict[tuple[int, ...], _Pattern] = {}


def _pattern(data: bytes, at: int, count: int, width: int) -> _Pattern | None:
    """Most senders repeat themselves. If every flag is where it was in an earlier chunk, so is all else."""
    as_bytes = np.frombuffer(data, np.uint8)
    key = (len(data), at, count, width)
    known = _recent_patterns.get(key)
    if known and as_bytes[known.flags].tobytes() == known.flag_bytes:
        return known
    edges = [at, *(run.end() for run in iter(_runs(width).scanner(data, at).match, None))]  # type: ignore[attr-defined]
    sizes = as_bytes[edges[:-1]].astype(int) + width + 1
    sizes = np.repeat(sizes, np.diff(edges) // sizes)[:count]
    if not len(sizes):
        return None
    ends = at + np.cumsum(sizes)
    stamped = np.flatnonzero(sizes > width + 1)
    flags = ends - sizes
    found = _Pattern(flags, ends - width, flags[stamped] + 1, stamped, as_bytes[flags].tobytes())
    if len(_recent_patterns) >= _PATTERNS:
        _recent_patterns.clear()
    if len(sizes) == count:
        _recent_patterns[key] = found
    return found


@functools.lru_cache(maxsize=16)
def _runs(width: int) -> re.Pattern[bytes]:
    return re.compile(rb"(?:\x00.{%d}){1,4096}|(?:\x08.{%d}){1,4096}" % (width, width + 8), re.DOTALL)


def _unpack_strings(stream: Stream, data: bytes, at: int, count: int) -> _Unpacked:
    stamps: list[float] = []
    stamped: list[int] = []
    rows: list[list[str]] = []
    while len(rows) < count and at < len(data) and data[at] in (0, 8):
        end = at + 1 + data[at]
        row = []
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
