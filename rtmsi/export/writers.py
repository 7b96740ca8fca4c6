"""Writing FIF and BrainVision. Nothing that exists is overwritten."""

import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.sheets.rows import as_text
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Snapshot
from rtmsi.errors import RtmsiError
from rtmsi.export import names
from rtmsi.export.continuous import Annotation, Continuous, annotate, code_sent, continuous
from rtmsi.export.mne_info import layout_of
from rtmsi.export.trial_frame import trial_frame
from rtmsi.inputs.recordings.recording import FileEvent
from rtmsi.options import Options
from rtmsi.private import make_private
from rtmsi.streams.protocol import SIMULATED_MARK


@contextmanager
def quietly() -> Iterator[None]:
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")  # trigger and counter channels
        yield


def refuse_existing(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.exists():
            raise RtmsiError(f"{path} exists, and is never overwritten. Choose another name, or another --run.")


def export_warnings(snapshot: Snapshot, found: Continuous | None) -> list[Alert]:
    outside = len(snapshot.totals.trials) - sum(bool(event.trial) for event in found.events) if found else 0
    lost = [Alert("outside_signal", f"{outside} trials lie outside the signal, and were not exported.")]
    # Each part of a resumed run is exported by itself, so it is no fault that it covers only some trials.
    raised = [alert for alert in snapshot.raised if alert.code not in ("partial_run", "unfinished_run")]
    return [*raised, *(lost if outside else [])]


def _add_codes(found: Continuous, plan: AnalysisPlan) -> None:
    """These formats give an event one text. Where that is a name, a trigger channel keeps the code."""
    raw = found.raw
    coded = [(event, code_sent(event.trial, plan)) for event in found.events if event.trial]
    if "stim" in raw.get_channel_types() or all(code is None or str(code) in event.name for event, code in coded):
        return
    line = np.zeros((1, raw.n_times))
    for event, code in coded:
        line[0, round(event.onset * raw.info["sfreq"])] = code or 0
    raw.add_channels(
        [mne.io.RawArray(line, mne.create_info(["STI 014"], raw.info["sfreq"], "stim"))], force_update_info=True
    )


def _marker(event: Annotation, sfreq: float) -> str:
    """MNE's own writer cuts onsets down to a sample, and leaves commas as they are."""
    kind = "Comment"
    text = event.name
    typed = re.fullmatch("(Stimulus|Response)/(.+)", text)
    if typed:
        kind, text = typed.groups()
    elif FileEvent(0, 0, text).is_bad_stretch:
        kind = "Bad Interval"
        text = text.removeprefix("Bad Interval/")
    text = text.replace(",", r"\1")
    return f"{kind},{text},{round(event.onset * sfreq) + 1},{max(round(event.duration * sfreq), 1)},0"


def _write_brainvision(found: Continuous, out: Path) -> list[Alert]:
    raw = found.raw
    mne.export.export_raw(out, raw, fmt="brainvision")
    markers = out.with_suffix(".vmrk")
    first = markers.read_text(encoding="utf-8").count("\nMk") + 1
    with markers.open("a", encoding="utf-8") as file:
        file.writelines(f"Mk{k}={_marker(event, raw.info['sfreq'])}\n" for k, event in enumerate(found.events, first))
    typed = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind not in ("eeg", "misc", "stim")
    ]
    lost = list(dict.fromkeys([*raw.info["bads"], *typed]))
    if lost:
        message = f"BrainVision cannot hold the type or bad mark of {', '.join(lost[:10])}. FIF and BIDS can."
        return [Alert("not_exported", message)]
    return []


def write_single(path: Path, out: Path, options: Options) -> list[Alert]:
    """FIF or BrainVision, by the name of `out`."""
    is_brainvision = out.suffix.lower() == ".vhdr"
    refuse_existing([out.with_suffix(suffix) for suffix in (".vhdr", ".vmrk", ".eeg")] if is_brainvision else [out])
    snapshot, found = continuous(path, options)
    layout_of(snapshot, path)
    assert found
    if is_brainvision and {"mag", "grad"} & set(found.raw.get_channel_types()):
        raise RtmsiError("BrainVision files cannot hold MEG. Export to a name that ends in _raw.fif.")
    changes = (names.in_brainvision,) * 2 if is_brainvision else (names.in_ascii, names.in_latin)
    found, alerts = names.renamed(found, *changes)
    out.parent.mkdir(parents=True, exist_ok=True)
    # A failure must leave no half-written file, which would then be in the way.
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch, quietly():
        _add_codes(found, snapshot.totals.plan)
        if is_brainvision:
            alerts += _write_brainvision(found, Path(scratch, out.name).with_suffix(".vhdr"))
        else:
            annotate(found.raw, found.events)
            found.raw.save(Path(scratch, out.name))
        trials = [event for event in found.events if event.trial]
        if trials:  # these formats have no columns
            table = trial_frame([event.trial for event in trials if event.trial], snapshot.totals.plan)
            table = table.assign(onset=[round(event.onset, 6) for event in trials]).map(as_text)
            if snapshot.origins[0].simulated:
                table[SIMULATED_MARK] = 1
            table.to_csv(Path(scratch, f"{out.name}.trials.csv"), index=False)
        files = list(Path(scratch).iterdir())
        refuse_existing([out.with_name(file.name) for file in files])
        for file in files:
            make_private(file)
            file.rename(out.with_name(file.name))
    return export_warnings(snapshot, found) + alerts
