"""EDF and BDF, also with pauses."""

import re
from pathlib import Path

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings.through_mne import Peculiarities, mne_format

_FIXED_BYTES, _LABEL_BYTES, _FIELD_BYTES = 256, 16, 8
_BEFORE_SAMPLE_COUNTS = 216  # bytes for each signal


def record_onsets(path: Path) -> Floats | None:
    """In seconds from the first, since MNE lays the records end to end. None if the file has no pauses."""
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES)
        if fixed[192:197] not in (b"EDF+D", b"BDF+D"):
            return None
        try:
            signals = int(fixed[252:256])
            width = 3 if fixed[0] == 0xFF else 2
            header = file.read(_FIXED_BYTES * signals)
            counts = header[_BEFORE_SAMPLE_COUNTS * signals :]
            sizes = [width * int(counts[_FIELD_BYTES * k :][:_FIELD_BYTES]) for k in range(signals)]
            notes = header.index(b"DF Annotations") // _LABEL_BYTES
            onsets = []
            while len(record := file.read(sum(sizes))) == sum(sizes):
                # The first annotation of a record is its time.
                onsets.append(float(re.split(b"[\x14\x15]", record[sum(sizes[:notes]) :], maxsplit=1)[0]))
            return np.asarray(np.subtract(onsets, onsets[0]))
        except (ValueError, IndexError):
            raise RtmsiError(
                f"{path}: it has pauses (EDF+D), but no readable times for its records. Export it anew."
            ) from None


def _stored_unit(declared: str) -> tuple[str, float]:
    return ("" if declared == "n/a" else declared), {"µV": 1e-6, "mV": 1e-3}.get(declared, 1.0)


FORMAT = mne_format(".edf", ".bdf", peculiarities=Peculiarities(_stored_unit, record_onsets))
