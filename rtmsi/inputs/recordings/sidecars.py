"""Events and channel types in the files beside a recording: BIDS tables, and MNE's event files."""

import csv
import io
import math
import re
from pathlib import Path
from typing import Any

from rtmsi.design.toml_files import read_text
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings.recording import RESPONSE, FileEvent
from rtmsi.streams.spelling import plain_number

_BIDS_NAME = re.compile(r"(sub-.+)_(eeg|meg|ieeg)\.[a-z.]+", re.IGNORECASE)
_BIDS_TYPES = {"trig": "stim", "veog": "eog", "heog": "eog", "temp": "temperature"}


def _bids_rows(path: Path, kind: str) -> tuple[Path, list[dict[str, str]]]:
    """Without their empty cells."""
    named = _BIDS_NAME.fullmatch(path.name)
    if not named or not (table := path.with_name(f"{named[1]}_{kind}.tsv")).is_file():
        return path, []
    try:
        rows = list(csv.DictReader(io.StringIO(read_text(table)), delimiter="\t"))
    except csv.Error as error:
        raise RtmsiError(f"{table}: {error}. Look for a quotation mark that is never closed.") from None
    return table, [
        {key.strip(): cell.strip() for key, cell in row.items() if key and cell and cell.strip() not in ("", "n/a")}
        for row in rows
    ]


def bids_channels(path: Path) -> tuple[dict[str, str], list[str]]:
    """Each channel's type, and the bad ones."""
    rows = [row for row in _bids_rows(path, "channels")[1] if "name" in row]
    types = {row["name"]: _BIDS_TYPES.get(kind, kind) for row in rows if (kind := row.get("type", "").lower())}
    return types, [row["name"] for row in rows if row.get("status", "").lower() == "bad"]


def _bids_events(path: Path) -> list[FileEvent]:
    table, rows = _bids_rows(path, "events")
    notes = []
    responses = []
    for line, row in enumerate(rows, 2):
        try:
            onset, length, rt = (float(row.get(key, "nan")) for key in ("onset", "duration", "response_time"))
        except ValueError as error:
            raise RtmsiError(
                f"{table}, line {line}: {error}. BIDS wants seconds with a decimal point, or n/a."
            ) from None
        code = plain_number(row.get("value", ""))
        if math.isfinite(onset) and (text := row.get("trial_type", code)):
            # Its marker in a BrainVision file answers to the number too.
            notes.append(
                FileEvent(
                    onset, length if 0 < length < math.inf else 0.0, text, f"S {code}" if code.isdecimal() else code
                )
            )
            responses += [FileEvent(onset + rt, 0.0, RESPONSE)] if 0 <= rt < math.inf else []
    return notes if any(note.text == RESPONSE for note in notes) else notes + responses


def _mne_events(path: Path, raw: Any) -> list[FileEvent]:
    import mne

    whole = path.name.removesuffix(".gz").rpartition(".")[0]
    stems = dict.fromkeys([whole, re.sub("[-_]?raw$", "", whole)])
    endings = ("-eve.fif", "_eve.fif", "-eve.fif.gz", "-eve.txt", "-eve.lst", ".eve")
    beside = next((file for stem in stems for end in endings if (file := path.with_name(stem + end)).is_file()), None)
    if beside is None:
        return []
    try:
        events = mne.read_events(beside, verbose="error").tolist()
    except Exception as error:  # as many ways as for the recording itself
        raise RtmsiError(f"{beside}: its events cannot be read ({error}). Mend it, or move it away.") from None
    return [FileEvent((sample - raw.first_samp) / raw.info["sfreq"], 0.0, str(code)) for sample, _, code in events]


def with_events_beside(path: Path, raw: Any, in_file: list[FileEvent]) -> list[FileEvent]:
    """A BIDS table overrules the file's own events. An event file stands in where there are none."""
    bad_stretches = [note for note in in_file if note.is_bad_stretch]
    found = _bids_events(path)
    if found:
        return found if any(note.is_bad_stretch for note in found) else found + bad_stretches
    if len(bad_stretches) == len(in_file) and "stim" not in raw.get_channel_types():
        return in_file + _mne_events(path, raw)
    return in_file
