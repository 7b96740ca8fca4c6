"""Electrode impedances: from channels of the signal itself, or from a stream beside it."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.layout import Layout
from rtmsi.streams import roles
from rtmsi.streams.chunks import Channel, Chunk, Samples, Stream

_KOHMS = {"": 1e-3, "k": 1.0, "kilo": 1.0, "meg": 1e3, "mega": 1e3}
_WORD = r"[ _.:-]?\(?imp(edances?)?\)?[ _.:-]?"


@dataclass(frozen=True)
class Impedances:
    values: Floats  # of each analysed channel; NaN where there is none
    in_kohms: bool  # or else the sender names no unit
    time: float | None  # seconds into the recording; None for those in the stream's header


@functools.cache
def _kohms(unit: str) -> float | None:
    text = unicodedata.normalize("NFKC", unit).strip()
    match = re.fullmatch(r"(\w*?)[ _-]?(?:ohms?|Ω)", text, re.IGNORECASE)
    if not match:
        return None
    return _KOHMS["mega"] if match[1] == "M" else _KOHMS.get(match[1].lower())


def _is_impedance(channel: Channel) -> bool:
    return "impedance" in f"{channel.type} {channel.label}".lower() or _kohms(channel.unit) is not None


def _columns(stream: Stream, layout: Layout) -> dict[int, int]:
    """The column that holds each analysed channel's impedance. They are matched by name, and never by order."""
    places = {name.casefold(): k for k, name in enumerate(layout.names)}
    found = {}
    for column, channel in enumerate(stream.channels):
        if roles.is_impedances(stream) or _is_impedance(channel):
            # A label that came twice in a header has had its number added.
            name = re.sub(_WORD, "", channel.label.casefold().removesuffix(f"-{column + 1}"))
            if name in places and not (stream is layout.stream and column in layout.picks):
                found[places[name]] = column
    return found


class ImpedanceWatch:
    def __init__(self, layout: Layout, beside: Sequence[Stream]) -> None:
        self._layout = layout
        self._sources: dict[int, tuple[Stream, dict[int, int]]] = {}
        declared = np.array([channel.impedance or np.nan for channel in layout.channels])
        self.latest = Impedances(declared, True, None) if np.isfinite(declared).any() else None
        for stream in (layout.stream, *beside):
            self._follow(stream)

    def feed(self, chunk: Chunk, elapsed: float) -> None:
        if isinstance(chunk, Stream) and chunk.id != self._layout.stream.id:
            self._follow(chunk)
        elif isinstance(chunk, Samples) and chunk.stream in self._sources and len(chunk.stamps):
            self._add(chunk, elapsed)

    def _follow(self, stream: Stream) -> None:
        is_ours = stream is self._layout.stream or roles.is_impedances_of(stream, self._layout.stream)
        if is_ours and (columns := _columns(stream, self._layout)):
            self._sources[stream.id] = (stream, columns)

    def _add(self, samples: Samples, elapsed: float) -> None:
        if len({(stream.name, stream.source_id) for stream, _ in self._sources.values()}) > 1:
            self.latest = None  # two amplifiers on one computer, and no telling whose is whose
            return
        stream, columns = self._sources[samples.stream]
        values = np.full(len(self._layout.picks), np.nan)
        sizes = [_kohms(stream.channels[column].unit) for column in columns.values()]
        for (place, column), size in zip(columns.items(), sizes, strict=True):
            value = float(samples.values[-1, column]) * stream.channels[column].scale
            # Senders put 0 or −1 for an electrode that they have not measured.
            values[place] = value * (size or 1) if value > 0 else np.nan
        self.latest = Impedances(values, all(sizes), elapsed)
