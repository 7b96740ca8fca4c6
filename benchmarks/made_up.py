"""Recordings and tables of other programs, with a known truth. They share no code with rtmsi's simulator."""

import json
from pathlib import Path

import numpy as np
from scipy import signal, stats

import rtmsi
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import Setup
from rtmsi.streams.chunks import text_sample
from rtmsi.streams.protocol import LOG, encode
from tests.support.making import eeg_stream, foreign_chunks, write_xdf
from tests.support.programs import run_command

START = 100.0  # of the signal, in `foreign_chunks`


def fresh(name):
    """Each run writes its files into the current folder, over those of the last."""
    Path(name).unlink(missing_ok=True)
    return Path(name)


def hump(times, centre, width):
    return np.exp(-(((times - centre) / width) ** 2) / 2)


class Recording:
    """1/f noise of about 8 µV that the channels partly share, to which responses are added."""

    def __init__(self, rng, onsets, channels=8, sfreq=200.0):
        self.onsets, self.sfreq = np.asarray(onsets), sfreq
        self.times = np.arange(round((max(onsets) + 6) * sfreq)) / sfreq
        white = rng.standard_normal((len(self.times), channels + 2), dtype=np.float32)
        pink = signal.lfilter([1, -1.6, 0.615], [1, -1.885, 0.8865], white, axis=0)
        self.values = 3 * (pink[:, :channels] + pink[:, channels:] @ rng.normal(0, 0.7, (2, channels)))
        self.pattern = np.linspace(1, 0.2, channels)
        self.log = []
        self.labels = None

    def add(self, wave, onsets=None, span=(0, 1), pattern=None):
        """`wave` takes the time from each onset."""
        for onset in self.onsets if onsets is None else onsets:
            part = slice(*np.searchsorted(self.times, onset + np.array(span)))
            self.values[part] += np.outer(wave(self.times[part] - onset), self.pattern if pattern is None else pattern)

    def hum(self, hz, uv):
        self.values += np.outer(uv * np.sin(2 * np.pi * hz * self.times), self.pattern)

    def write(self, conditions="x", more=(), name="run.xdf"):
        """`more` holds further markers, as pairs of a time and a text."""
        texts = np.broadcast_to(conditions, self.onsets.shape).tolist()
        markers = [(START + time, text) for time, text in [*zip(self.onsets.tolist(), texts, strict=True), *more]]
        stream = eeg_stream(self.labels or [f"E{k}" for k in range(self.values.shape[1])], self.sfreq)
        chunks = list(foreign_chunks(stream, self.values.astype(np.float32), markers, size=round(2 * self.sfreq)))
        for time, event, text in self.log:
            at = next(k for k, chunk in enumerate(chunks) if getattr(chunk, "stamps", [0])[0] > START + time)
            chunks.insert(at, text_sample(LOG.id, START + time, encode(event, text=text)))
        return write_xdf(fresh(name), [LOG, *chunks] if self.log else chunks)


def jittered(rng, count, shortest, longest):
    return 3 + np.cumsum(rng.uniform(shortest, longest, count))


def shuffled(rng, **counts):
    return rng.permutation([name for name, count in counts.items() for _ in range(count)])


def race_rts(rng, conditions, gain_ms=0.0):
    """In ms, of a race whose channels never finish early together, so that it lies exactly on Miller's bound."""
    shares = rng.random(len(conditions)) / np.char.str_len(conditions)
    return stats.norm.ppf(shares, 300, 40) - gain_ms * (np.char.str_len(conditions) > 1)


def write_table(people, name="table.csv"):
    """Each person is a pair of conditions and RTs in ms."""
    rows = [f"{k},{c},{rt:.2f}" for k, person in enumerate(people) for c, rt in zip(*person, strict=True)]
    fresh(name).write_text("\n".join(["subject,condition,rt_ms", *rows]).replace("inf", ""))
    return name


def simulated(design, effects, seed, channels=8, sfreq=200.0, name="run.xdf"):
    write_simulation(design, Setup(channels, sfreq, seed, effects), fresh(name))
    return name


def command(*args):
    """The JSON result of a command that the Python API lacks."""
    return json.loads(run_command(*args, "--json", *["--no-cache"] * (args[0] == "group")))


def analyze_simulation(design, effects, seed, channels=8, sfreq=200.0):
    return rtmsi.analyze(simulated(design, effects, seed, channels, sfreq))
