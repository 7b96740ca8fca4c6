"""A recording as MNE's Raw and Epochs, and its trials as a pandas table."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from rtmsi.arrays import Floats, Ints
from rtmsi.design.options import Options
from rtmsi.engine.events.trigger_line import codes_of
from rtmsi.engine.layout import Layout
from rtmsi.engine.offline import fold_files, open_for
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.timebase.dejitter import Span
from rtmsi.engine.timebase.samples import Timebase
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.engine.trials.trial import Trial
from rtmsi.errors import RtmsiError
from rtmsi.streams.channels import UNITS, positions
from rtmsi.streams.chunks import Offset, Samples

_MNE_TYPES = {"ieeg": "seeg", "ref": "ref_meg", "trigger": "stim", "counter": "misc"}
GAP = "BAD_samples_lost"
# A longer gap is shortened, since the amplifier may have been off for hours.
_LONGEST_GAP_S = 60


class Continuous(NamedTuple):
    raw: Any
    trials: list[tuple[float, Trial]]  # those within the signal, each with its onset in `raw`


def trial_frame(trials: Sequence[Trial]) -> Any:
    columns = ("run", "trial", "block", "condition", "onset", "respond", "rt", "rejected", "flags")
    rows = [
        (
            t.run,
            t.number,
            t.record and t.record.block,
            t.condition,
            t.onset,
            t.respond,
            t.rt,
            t.rejected,
            " ".join(t.record.flags) if t.record else "",
        )
        for t in trials
    ]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(rt=frame["rt"].where(frame["rt"] < math.inf))


def _layout(snapshot: Snapshot, path: Path) -> Layout:
    if not snapshot.signal:
        raise RtmsiError(f"{path} holds no EEG or MEG. Export its behaviour to BIDS, or read its trials as a table.")
    return snapshot.signal.layout


def _info(snapshot: Snapshot, layout: Layout, columns: Ints) -> Any:
    channels, kinds = [layout.stream.channels[k] for k in columns], [layout.all_kinds[k] for k in columns]
    types = ["ecog" if c.type.lower() == "ecog" else _MNE_TYPES.get(k, k) for c, k in zip(channels, kinds, strict=True)]
    info = mne.create_info([channel.label for channel in channels], layout.stream.sfreq, types)
    places = zip(channels, kinds, positions(channels) / 1000, strict=True)
    known = {channel.label: xyz for channel, kind, xyz in places if kind == "eeg" and np.isfinite(xyz).all()}
    if known and len(known) == kinds.count("eeg"):
        # Head coordinates are defined by these landmarks, which MNE-BIDS asks for.
        marks = {"nasion": (0, 0.11, 0), "lpa": (-0.08, 0, 0), "rpa": (0.08, 0, 0)}
        info.set_montage(mne.channels.make_dig_montage(known, coord_frame="head", **marks), on_missing="ignore")
    info["bads"] = [name for name in snapshot.marked_bad if name in info.ch_names]
    mains = snapshot.totals.plan.mains
    info["line_freq"] = float(mains[0]) if len(mains) == 1 else None
    return info


def _si(layout: Layout, columns: Ints) -> Floats:
    """From working units."""
    return np.array([UNITS[kind][1] if (kind := layout.all_kinds[k]) in UNITS else 1.0 for k in columns])


def continuous(path: Path, options: Options) -> tuple[Snapshot, Continuous | None]:
    """Every sample of every channel, unfiltered. A gap is filled with the last value and annotated as bad."""
    snapshot = fold_files([path], replace(options, plain=True))
    if not snapshot.signal:
        return snapshot, None
    layout = snapshot.signal.layout
    counters, sfreq = layout.columns("counter"), layout.stream.sfreq
    timebase = Timebase(layout.stream, int(counters[0]) if len(counters) else None, longest_window=1e9)
    spans: list[Span] = []
    for chunk in open_for(path, options)[0].chunks({layout.stream.id}):
        if isinstance(chunk, Offset):
            timebase.clock.add(chunk.time, chunk.offset)
        elif isinstance(chunk, Samples):
            timebase.push(chunk)
        spans += timebase.advance()
    timebase.finish()
    spans += timebase.advance()

    pieces = timebase.pieces(0, timebase.received)
    numbers = np.concatenate([first + np.arange(len(values)) for first, values in pieces])
    places, doubtful = np.arange(timebase.received + 1), []
    for before, after in itertools.pairwise(spans):
        if before.segment != after.segment:
            lost = round((after.time - before.at(after.start)) / after.period)
            places[after.start :] += min(max(lost, 0), round(_LONGEST_GAP_S * sfreq))
            doubtful.append((before.stop - 1, after.start))
    doubtful += [(numbers[k], numbers[k + 1]) for k in np.flatnonzero(np.diff(numbers) > 1)]
    source = np.searchsorted(places[numbers], np.arange(places[numbers[-1]] + 1), side="right") - 1
    data = np.concatenate([values for _, values in pieces])[source].T.astype(float)
    columns = np.arange(len(data))
    data *= (layout.scales * _si(layout, columns))[:, None]
    for k in layout.columns("trigger"):
        data[k] = codes_of(data[k], sfreq)

    starts = np.maximum.accumulate([span.time for span in spans])
    trials = []
    for trial in snapshot.totals.trials:
        span = spans[max(int(np.searchsorted(starts, trial.onset, side="right")) - 1, 0)]
        index = span.start + (trial.onset - span.time) / span.period if trial.sample is None else trial.sample
        onset = (index + places[span.start] - span.start) / sfreq
        if 0 <= onset * sfreq <= data.shape[1] - 1:
            trials.append((onset, trial))
    notes = [(onset, 0.0, trial.condition) for onset, trial in trials]
    notes += [(places[last] / sfreq, (places[first] - places[last]) / sfreq, GAP) for last, first in doubtful]
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(data, _info(snapshot, layout, columns))
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)) if notes else None)
    return snapshot, Continuous(raw, trials)


def read_raw(path: Path, options: Options) -> Any:
    snapshot, found = continuous(path, options)
    _layout(snapshot, path)
    assert found
    return found.raw


def read_epochs(paths: Sequence[Path], options: Options) -> Any:
    """The very epochs that the engine kept, after its preprocessing."""
    kept: list[Epoch] = []
    snapshot = fold_files(paths, options, collect=kept.append)
    layout, plan = _layout(snapshot, paths[0]), snapshot.totals.plan
    if not kept:
        raise RtmsiError(f"{paths[0]}: no trial was kept. See why with rtmsi analyze, or pass reject=False.")
    spans = [plan.analysis.span(name) for name in {epoch.trial.condition for epoch in kept}]
    tmin, tmax = max(span[0] for span in spans), min(span[1] for span in spans)
    data = np.array([np.where(epoch.valid[:, None], epoch.crop(tmin, tmax), np.nan) for epoch in kept], dtype=float)
    names = {name: code for code, name in enumerate(dict.fromkeys(epoch.trial.condition for epoch in kept), 1)}
    events = [(k * data.shape[2], 0, names[epoch.trial.condition]) for k, epoch in enumerate(kept)]
    with mne.use_log_level("error"):
        return mne.EpochsArray(
            data * _si(layout, layout.picks)[:, None],
            _info(snapshot, layout, layout.picks),
            np.array(events),
            round(tmin * layout.stream.sfreq) / layout.stream.sfreq,
            names,
            baseline=plan.analysis.rest,
            metadata=trial_frame([epoch.trial for epoch in kept]),
        )
