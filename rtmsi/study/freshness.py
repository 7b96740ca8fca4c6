"""Whether a group's report still shows the study as it is. A report ends with a stamp of what it was made from."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.session.details import load_details
from rtmsi.study.files import DataFile
from rtmsi.study.model import Study
from rtmsi.study.noted import details_file, noted_visits, typed_reason


def stamp_of(study: Study, files: Sequence[DataFile]) -> bytes:
    """Return a comment in HTML that changes with the people, their files and details, and the rules for them."""
    facts: list[object] = [study.settings.exclude]
    if study.settings.stop_on:
        facts.append((study.settings.stop_on, study.settings.people))
    for file in files:
        if file.holds_trials:
            facts.append((file.path.name, file.path.stat().st_size))
    for subject, _ in sorted(noted_visits(study.data)):
        reason = typed_reason(study, subject)
        if reason:
            facts.append((subject, reason))
    units_with_trials = {file.unit for file in files if file.holds_trials}
    for unit in sorted(units_with_trials):
        with suppress(RtmsiError):
            noted = load_details(details_file(study, unit))
            facts.append(noted.details | noted.allocated)
    checksum = hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
    return f"<!-- study {checksum} -->\n".encode()


def add_stamp(report: Path, stamp: bytes) -> None:
    if report.is_file():
        with report.open("ab") as file:
            file.write(stamp)


def has_stamp(report: Path, stamp: bytes) -> bool:
    with report.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - len(stamp), 0))
        return file.read() == stamp
