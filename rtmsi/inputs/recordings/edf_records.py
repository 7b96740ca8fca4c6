"""When each record of a discontinuous EDF or BDF file begins. MNE lays them end to end."""

import re
from pathlib import Path

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.errors import RtmsiError

_FIXED_BYTES, _LABEL_BYTES, _FIELD_BYTES = 256, 16, 8
_BEFORE_SAMPLE_COUNTS = 216  # bytes for each signal


def record_onsets(path: Path) -> Floats | None:
    """In seconds from the first. None for any other file."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return None
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES)
        if fixed[192:197] not in (b"EDF+D", b"BDF+D"):
            return None
        try:
            signals, width = int(fixed[252:256]), 3 if fixed[0] == 0xFF else 2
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
