"""A recording as MNE's Raw and Epochs, and its trials as a pandas table."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import RtmsiError
from rtmsi.export.continuous import annotate, continuous, without_effect
from rtmsi.export.mne_info import layout_of, mne_info, to_si
from rtmsi.export.trial_frame import trial_frame
from rtmsi.inputs.recordings.recording import RESPONSE
from rtmsi.offline.recordings import collect_epochs
from rtmsi.options import Options


def read_raw(path: Path, options: Options) -> Any:
    for alert in without_effect(options):
        warnings.warn(alert.message, stacklevel=3)
    snapshot, found = continuous(path, options)
    layout_of(snapshot, path)
    assert found
    annotate(found.raw, [event for event in found.events if event.name != RESPONSE])
    return found.raw


def read_epochs(paths: Sequence[Path], options: Options) -> Any:
    """The very epochs that the engine kept, after its preprocessing."""
    kept: list[Epoch] = []
    snapshot = collect_epochs(paths, options, kept.append)
    layout = layout_of(snapshot, paths[0])
    plan = snapshot.totals.plan
    if not kept:
        raise RtmsiError(f"{paths[0]}: no trial was kept. See why with rtmsi analyze, or pass reject=False.")
    spans = [plan.analysis.span(name) for name in {epoch.trial.condition for epoch in kept}]
    tmin = max(span[0] for span in spans)
    tmax = min(span[1] for span in spans)
    data = np.array([np.where(epoch.valid[:, None], epoch.crop(tmin, tmax), np.nan) for epoch in kept], dtype=float)
    names = {name: code for code, name in enumerate(dict.fromkeys(epoch.trial.condition for epoch in kept), 1)}
    events = [(k * data.shape[2], 0, names[epoch.trial.condition]) for k, epoch in enumerate(kept)]
    with mne.use_log_level("error"):
        return mne.EpochsArray(
            data * to_si(layout, layout.picks)[:, None],
            mne_info(snapshot, layout, layout.picks),
            np.array(events),
            round(tmin * layout.stream.sfreq) / layout.stream.sfreq,
            names,
            baseline=plan.analysis.rest,
            metadata=trial_frame([epoch.trial for epoch in kept], plan),
        )
