"""Writing BIDS, FIF and BrainVision. Nothing that exists is overwritten."""

import json
import math
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np
import pandas as pd

from rtmsi.design.options import Options
from rtmsi.engine.trials.trial import Trial
from rtmsi.errors import RtmsiError
from rtmsi.export.objects import GAP, Continuous, continuous, read_raw
from rtmsi.streams.files.mne_formats import SUFFIXES
from rtmsi.streams.tables.spreadsheets import as_text

_COLUMNS = {
    "response_time": "Seconds from the onset to the first response; n/a if there was none.",
    "rejected": "Why rtmsi rejected the trial; n/a if it was kept.",
}


@contextmanager
def _quietly() -> Iterator[None]:
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")  # trigger and counter channels
        yield


def _refuse_existing(paths: Sequence[Path]) -> None:
    for path in (path for path in paths if path.exists()):
        raise RtmsiError(f"{path} exists, and is never overwritten. Choose another name, or another --run.")


def write_single(path: Path, out: Path, options: Options) -> None:
    """FIF or BrainVision, by the name of `out`."""
    brainvision = out.suffix.lower() == ".vhdr"
    _refuse_existing([out.with_suffix(suffix) for suffix in (".vhdr", ".vmrk", ".eeg")] if brainvision else [out])
    raw = read_raw(path, options)
    if brainvision and {"mag", "grad"} & set(raw.get_channel_types()):
        raise RtmsiError("BrainVision files cannot hold MEG. Export to a name that ends in _raw.fif.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with _quietly():
        mne.export.export_raw(out, raw, fmt="brainvision") if brainvision else raw.save(out)


def _extras(trials: Sequence[Trial | None]) -> Any:
    rts = [trial.rt if trial and math.isfinite(trial.rt) else "n/a" for trial in trials]
    return pd.DataFrame({"response_time": rts, "rejected": [(trial and trial.rejected) or "n/a" for trial in trials]})


def write_bids(path: Path, root: Path, options: Options, entities: Mapping[str, str | None]) -> Path:
    """Entities that are not given come from the file's name, or else from the recording."""
    snapshot, found = continuous(path, options)
    session = snapshot.totals.plan.session
    named = dict(re.findall(r"(?:^|_)(sub|ses|task|run)-([^_.]+)", path.name))
    own = {"sub": session.subject, "task": session.paradigm.name} if session else {}
    given = own | named | {key: value for key, value in entities.items() if value}
    labels = {key: re.sub(r"[^A-Za-z0-9]", "", value) for key, value in given.items()}
    if not (labels.get("sub") and labels.get("task")) or not labels.get("run", "1").isdigit():
        raise RtmsiError(
            f"BIDS needs to know whose recording {path.name} is. Give --subject and --task, and a number for --run."
        )
    kinds = set(found.raw.get_channel_types()) if found else set()
    datatype = "meg" if kinds & {"mag", "grad"} else "ieeg" if kinds & {"ecog", "seeg"} else "eeg" if found else "beh"
    target = mne_bids.BIDSPath(
        labels["sub"], labels.get("ses"), labels["task"], run=labels.get("run"), root=root, datatype=datatype
    )
    _refuse_existing(
        [
            item
            for item in target.directory.glob(f"{target.basename}_*")
            if item.name.count("_") == target.basename.count("_") + 1
        ]
    )
    with _quietly():
        if found:
            _write_signal(found, target)
        else:
            _write_behaviour(snapshot.totals.trials, target)
    original = root / "sourcedata" / target.directory.relative_to(root) / path.name
    if not path.name.lower().endswith(SUFFIXES) and not original.exists():  # BIDS allows XDF only here
        original.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, original)
    return Path(target.directory)


def _write_signal(found: Continuous, target: Any) -> None:
    raw, notes = found.raw, found.raw.annotations
    # Annotations are in the order of time, and so are the trials.
    trials = (trial for _, trial in sorted(found.trials, key=lambda item: item[0]))
    matched = [None if text == GAP else next(trials) for text in notes.description]
    names = [re.sub(r"[\t\r\n]", " ", str(as_text(str(text)))) for text in notes.description]
    raw.set_annotations(mne.Annotations(notes.onset, notes.duration, names))
    extras = {"event_metadata": _extras(matched), "extra_columns_descriptions": _COLUMNS} if names else {}
    form = "FIF" if target.datatype == "meg" else "BrainVision"
    if target.datatype == "meg":  # where the head was is unknown
        raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head", np.eye(4))
    # Overwriting applies to the tables that a subject's runs share; this run's own files do not exist.
    mne_bids.write_raw_bids(raw, target, format=form, allow_preload=True, overwrite=True, **extras)


def _write_behaviour(trials: Sequence[Trial], target: Any) -> None:
    if not trials:
        raise RtmsiError("The recording holds neither a signal nor a trial, so there is nothing to export.")
    events = {"onset": [trial.onset - trials[0].onset for trial in trials], "duration": 0.0}
    table = pd.DataFrame(events | {"trial_type": [as_text(trial.condition) for trial in trials]}).join(_extras(trials))
    target.directory.mkdir(parents=True, exist_ok=True)
    stem = target.directory / f"{target.basename}_events"
    table.to_csv(f"{stem}.tsv", sep="\t", index=False, lineterminator="\n")
    sidecar = {"TaskName": target.task, "rejected": {"Description": _COLUMNS["rejected"]}}
    Path(f"{stem}.json").write_text(json.dumps(sidecar, indent=2), encoding="utf-8")
    if not (target.root / "dataset_description.json").exists():
        mne_bids.make_dataset_description(path=target.root, name=target.root.name)
    if (people := target.root / "participants.tsv").exists():
        known = pd.read_csv(people, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")
        listed = pd.concat([known, pd.DataFrame({"participant_id": [f"sub-{target.subject}"]})])
        listed.drop_duplicates("participant_id").to_csv(
            people, sep="\t", index=False, na_rep="n/a", lineterminator="\n"
        )
