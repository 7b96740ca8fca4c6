"""Electrode impedances: from channels of the signal itself, or from a stream beside it."""

import functools
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.further.base import FurtherStream, RunStreams
from rtmsi.engine.layout import Layout
from rtmsi.streams import roles
from rtmsi.streams.chunks import Channel, Samples, Stream

_KOHMS_BY_PREFIX = {"": 1e-3, "k": 1.0, "kilo": 1.0, "meg": 1e3, "mega": 1e3}
_IMPEDANCE_IN_LABEL = r"[ _.:-]?\(?imp(edances?)?\)?[ _.:-]?"


@dataclass(frozen=True)
class Impedances:
    values: Floats  # of each analysed channel; NaN where there is none
    in_kohms: bool  # or else the sender names no unit
    time: float | None  # seconds into the recording; None for those in the stream's header


class ImpedanceWatch(FurtherStream[Impedances | None]):
    """Keeps the latest impedances of the run."""

    lsl_type = roles.IMPEDANCE

    def start_run(self, run: RunStreams) -> None:
        super().start_run(run)
        self._sources: dict[int, tuple[Stream, dict[int, int]]] = {}  # each stream with its columns, by its id
        self._latest = _in_header(run.signal.layout) if run.signal else None

    def choose(self, stream: Stream) -> bool:
        if not self.run.signal:
            return False
        layout = self.run.signal.layout
        is_beside = super().choose(stream)
        if not is_beside and stream is not layout.stream:
            return False
        columns = _impedance_columns(stream, layout)
        if columns:
            self._sources[stream.id] = (stream, columns)
        return is_beside or bool(columns)

    def push(self, samples: Samples) -> None:
        if not self.run.signal or samples.stream not in self._sources:
            return
        senders = {(stream.name, stream.source_id) for stream, _ in self._sources.values()}
        if len(senders) > 1:
            self._latest = None  # Two amplifiers are on one computer, and there is no telling whose is whose.
            return
        stream, columns = self._sources[samples.stream]
        values = np.full(len(self.run.signal.layout.picks), np.nan)
        in_kohms = True
        for pick, column in columns.items():
            channel = stream.channels[column]
            unit_kohms = _unit_in_kohms(channel.unit)
            in_kohms &= unit_kohms is not None
            value = float(samples.values[-1, column]) * channel.scale
            if value > 0:  # Senders put 0 or −1 for an electrode that they have not measured.
                values[pick] = value * (unit_kohms or 1)
        self._latest = Impedances(values, in_kohms, self.alerts.elapsed)

    def summary(self) -> Impedances | None:
        return self._latest


def _in_header(layout: Layout) -> Impedances | None:
    declared = np.array([channel.impedance or np.nan for channel in layout.channels])
    return Impedances(declared, in_kohms=True, time=None) if np.isfinite(declared).any() else None


@functools.cache
def _unit_in_kohms(unit: str) -> float | None:
    """Return the size of a unit in kΩ, or None if it is no unit of resistance."""
    text = unicodedata.normalize("NFKC", unit).strip()
    match = re.fullmatch(r"(\w*?)[ _-]?(?:ohms?|Ω)", text, re.IGNORECASE)
    if not match:
        return None
    prefix = "mega" if match[1] == "M" else match[1].lower()
    return _KOHMS_BY_PREFIX.get(prefix)


def _is_impedance(channel: Channel) -> bool:
    return "impedance" in f"{channel.type} {channel.label}".lower() or _unit_in_kohms(channel.unit) is not None


def _impedance_columns(stream: Stream, layout: Layout) -> dict[int, int]:
    """Return the column that holds each analysed channel's impedance. They are matched by name, and never by order."""
    picks_by_name = {name.casefold(): pick for pick, name in enumerate(layout.names)}
    columns = {}
    for column, channel in enumerate(stream.channels):
        if not (roles.is_impedances(stream) or _is_impedance(channel)):
            continue
        if stream is layout.stream and column in layout.picks:
            continue
        # A label that came twice in a header has had its number added.
        label = channel.label.casefold().removesuffix(f"-{column + 1}")
        electrode = re.sub(_IMPEDANCE_IN_LABEL, "", label)
        if electrode in picks_by_name:
            columns[picks_by_name[electrode]] = column
    return columns
