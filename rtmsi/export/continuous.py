"""A recording's samples on one even grid, with its trials, responses and bad stretches placed on it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.tables import REST_PART_S
from rtmsi.engine.alerts import Alert
from rtmsi.engine.events.trigger_line import codes_of
from rtmsi.engine.layout import Layout
from rtmsi.engine.quality.unused_options import no_effect
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.timebase.dejitter import Span
from rtmsi.engine.timebase.samples import Timebase
from rtmsi.engine.trials.rests import RestPart
from rtmsi.engine.trials.trial import Trial
from rtmsi.export.mne_info import mne_info, to_si
from rtmsi.inputs.opening import open_inputs
from rtmsi.inputs.recordings.recording import RESPONSE, Recording
from rtmsi.offline.recordings import process_plainly
from rtmsi.options import Options
from rtmsi.streams.chunks import Offset, Samples
from rtmsi.streams.protocol import REST_PREFIX, TARGET
from rtmsi.streams.spoilt import is_spoilt

GAP = "BAD_samples_lost"
# A longer gap is shortened, since the amplifier may have been off for hours.
_LONGEST_GAP_S = 60


class Annotation(NamedTuple):
    onset: float  # seconds from the first sample
    duration: float
    name: str
    trial: Trial | None = None  # None for a response or a bad stretch
    answers: Trial | None = None  # for a response, its trial


class Continuous(NamedTuple):
    raw: Any
    events: list[Annotation]  # those within the signal, in order


def code_sent(trial: Trial, plan: AnalysisPlan) -> int | None:
    if trial.record and plan.session and trial.record.condition in plan.session.paradigm.conditions:
        return plan.session.paradigm.trigger(trial.record.condition)
    return trial.code


class _Grid:
    """A gap is filled with the last value."""

    def __init__(self, recording: Recording, layout: Layout) -> None:
        counters = layout.columns("counter")
        self._sfreq = layout.stream.sfreq
        timebase = Timebase(layout.stream, int(counters[0]) if len(counters) else None, longest_window=1e9)
        self._spans: list[Span] = []
        for chunk in recording.chunks({layout.stream.id}):
            if isinstance(chunk, Offset):
                timebase.clock.add(chunk.time, chunk.offset)
            elif isinstance(chunk, Samples):
                timebase.push(chunk)
            self._spans += timebase.advance()
        timebase.finish()
        self._spans += timebase.advance()
        self._starts = np.maximum.accumulate([span.time for span in self._spans])

        pieces = timebase.pieces(0, timebase.received)
        numbers = np.concatenate([first + np.arange(len(values)) for first, values in pieces])
        self._places = np.arange(timebase.received + 1)
        doubtful = []
        for before, after in itertools.pairwise(self._spans):
            if before.segment != after.segment:
                lost = round((after.time - before.at(after.start)) / after.period)
                self._places[after.start :] += min(max(lost, 0), round(_LONGEST_GAP_S * self._sfreq))
                doubtful.append((before.stop - 1, after.start))
        doubtful += [(numbers[k], numbers[k + 1]) for k in np.flatnonzero(np.diff(numbers) > 1)]
        seconds = self._places / self._sfreq
        self.gaps = [Annotation(seconds[last], seconds[first] - seconds[last], GAP) for last, first in doubtful]
        source = np.searchsorted(self._places[numbers], np.arange(self._places[numbers[-1]] + 1), side="right") - 1
        self.values: Floats = np.concatenate([values for _, values in pieces])[source].T.astype(float)

    def seconds(self, time: float, sample: int | None = None) -> float:
        """From the recorder's clock."""
        span = self._spans[max(int(np.searchsorted(self._starts, time, side="right")) - 1, 0)]
        index = span.start + (time - span.time) / span.period if sample is None else sample
        return float(index + self._places[span.start] - span.start) / self._sfreq


def _events(grid: _Grid, recording: Recording, trials: Sequence[Trial]) -> Iterator[Annotation]:
    durations = {note.onset: note.duration for note in recording.notes if not note.is_bad_stretch}
    for trial in trials:
        onset = grid.seconds(trial.onset, trial.sample)
        yield Annotation(onset, durations.get(trial.onset, 0.0), trial.condition, trial)
        target = onset + trial.target - trial.onset
        if trial.to_target:
            yield Annotation(target, 0.0, TARGET)
        if math.isfinite(trial.rt):  # before its own marker, an anticipation would count for another trial
            yield Annotation(max(target + trial.rt, onset), 0.0, RESPONSE, answers=trial)
        if is_spoilt(trial.rejected):
            yield Annotation(onset, 0.0, f"BAD_{trial.rejected}")
    for note in recording.notes:
        if note.is_bad_stretch and not note.spoils_trial and note.onset + note.duration > 0:
            name = note.text.removeprefix("Comment/")
            yield Annotation(
                max(grid.seconds(note.onset), 0),
                note.duration,
                name if name.lower().startswith(("bad", "edge")) else f"BAD_{name}",
            )
    yield from grid.gaps


def _rests(grid: _Grid, parts: Sequence[RestPart]) -> list[Annotation]:
    """One for each stretch without a pause."""
    found: list[Annotation] = []
    for part in parts:
        own = Annotation(grid.seconds(part.onset), REST_PART_S, REST_PREFIX + part.block)
        if found and found[-1].name == own.name and own.onset < found[-1].onset + found[-1].duration + 0.1:
            found[-1] = found[-1]._replace(duration=own.onset + own.duration - found[-1].onset)
        else:
            found.append(own)
    return found


def without_effect(options: Options) -> list[Alert]:
    flags = options.given(
        ["band", "reference", "cleaning", "contrast", "harmonics", "intermodulation", "smallest_amplitude", "pretests"]
    )
    return no_effect(flags, "the signal is given as it was recorded, and nothing is tested")


def continuous(path: Path, options: Options) -> tuple[Snapshot, Continuous | None]:
    """Every sample of every channel, unfiltered and in SI units."""
    snapshot = process_plainly(path, options)
    if not snapshot.signal:
        return snapshot, None
    layout = snapshot.signal.layout
    recording = open_inputs(path, options).recording
    grid = _Grid(recording, layout)
    sfreq = layout.stream.sfreq
    data = grid.values
    columns = np.arange(len(grid.values))
    data *= (layout.scales * to_si(layout, columns))[:, None]
    for k in layout.columns("trigger"):
        data[k] = codes_of(data[k], sfreq)
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(data, mne_info(snapshot, layout, columns))
        raw.set_meas_date(recording.date and recording.date.astimezone(UTC))
    events = [*_events(grid, recording, snapshot.totals.trials), *_rests(grid, snapshot.totals.rests)]
    events = [event for event in events if 0 <= event.onset <= raw.times[-1]]
    return snapshot, Continuous(raw, sorted(events, key=lambda event: event.onset))


def annotate(raw: Any, events: Sequence[Annotation]) -> None:
    columns = list(zip(*events, strict=True))[:3]
    places = [dict(event.answers.values) if event.answers else {} for event in events]  # of the pointer
    annotations = mne.Annotations(*columns, extras=places) if events else None
    raw.set_annotations(annotations, emit_warning=False, verbose="error")
