"""Imitations of what amplifiers' LSL connectors send, with a known truth. docs/amplifiers.md lists them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rtmsi.streams.chunks import Channel, Offset, Samples, Stream, text_sample
from tests.support.making import MARKERS, eeg_stream, write_xdf

SFREQ, TRIALS, START = 250, 24, 100.0
ONSETS = np.round((3 + np.cumsum(np.random.default_rng(5).uniform(1.3, 1.8, TRIALS))) * SFREQ).astype(int)
CODES = np.tile([1, 2], TRIALS // 2)
LENGTH = ONSETS[-1] + 4 * SFREQ
TIMES = np.arange(LENGTH) / SFREQ
STEADY = {"frequencies": [40], "window": (0, 1)}


def pulses(codes=CODES, width=3, delay=0, rest=0):
    line = np.full(LENGTH, float(rest))
    for onset, code in zip(ONSETS + delay, np.broadcast_to(codes, TRIALS), strict=True):
        line[onset : onset + width] = code
    return line


def response(uv):
    wave = np.zeros(LENGTH)
    for onset in ONSETS:
        wave[onset : onset + SFREQ] = uv * np.sin(2 * np.pi * 40 * TIMES[:SFREQ])
    return wave


def marks(texts=CODES, delay=0.0):
    return [(TIMES[at] + delay, str(text)) for at, text in zip(ONSETS, np.broadcast_to(texts, TRIALS), strict=True)]


@dataclass
class Sender:
    """Four EEG channels with a response on the first, and further columns as pairs of a channel and its values."""

    more: list = field(default_factory=list)
    markers: list = field(default_factory=marks)
    uv: float = 3.0
    marker_stream: Stream = MARKERS
    header: dict = field(default_factory=dict)

    def __post_init__(self):
        eeg = np.random.default_rng(0).normal(0, 6, (LENGTH, 4))
        eeg[:, 0] += response(self.uv)
        self.values = np.column_stack([eeg, *(values for _, values in self.more)])
        channels = [Channel(name, "EEG", "microvolts") for name in ("Oz", "Cz", "Pz", "Fz")]
        for channel, _ in self.more:
            channels.append(channel if isinstance(channel, Channel) else Channel(channel, "EEG", "microvolts"))
        self.stream = replace(eeg_stream(channels, SFREQ), **self.header)
        self.stamps = START + TIMES

    def chunks(self, size=125):
        streams = [self.stream, *([self.marker_stream] if self.markers else [])]
        yield from streams
        waiting = sorted(self.markers, key=lambda marker: marker[0])
        for at in range(0, LENGTH, size):
            if at % (4 * SFREQ) < size:
                yield from (Offset(stream.id, START + TIMES[at], 0.0) for stream in streams)
            while waiting and waiting[0][0] <= TIMES[at]:
                time, value = waiting.pop(0)
                if isinstance(value, str):
                    yield text_sample(self.marker_stream.id, START + time, value)
                else:
                    kind = object if self.marker_stream.format == "string" else np.float32
                    yield Samples(self.marker_stream.id, np.array([START + time]), np.array([value], dtype=kind))
            yield Samples(1, self.stamps[at : at + size], self.values[at : at + size].astype(np.float32))

    def write(self, name="run.xdf"):
        Path(name).unlink(missing_ok=True)
        return write_xdf(name, self.chunks())


def seen(found):
    return {name: counts["seen"] for name, counts in found["trials"].items()}


def kept(found):
    return {name: counts["kept"] for name, counts in found["trials"].items()}


def detected_on(found):
    return {row["best_channel"] for row in found["steady_state"] if row["detected"]}
