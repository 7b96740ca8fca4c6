"""BrainVision, whose header names the files of its samples and markers."""

import re
from pathlib import Path

from rtmsi.design.toml_files import read_text
from rtmsi.inputs.recordings.through_mne import Peculiarities, files_beside, mne_format
from rtmsi.streams.channels import si_factor


def _stored_unit(declared: str) -> tuple[str, float]:
    factor = si_factor(declared)
    return (declared, factor) if factor else ("V", 1.0)


def _companions(path: Path) -> set[Path]:
    names = re.findall(r"^(?:Data|Marker)File=(.+?)\s*$", read_text(path), re.MULTILINE)
    return files_beside(path) | {path.parent / name for name in names if (path.parent / name).is_file()}


FORMAT = mne_format(".vhdr", peculiarities=Peculiarities(_stored_unit))._replace(companions=_companions)
