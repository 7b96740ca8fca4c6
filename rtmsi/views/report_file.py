"""A report's file."""

from html import escape
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.private import write_private
from rtmsi.views.report_html import LATER_NOTES, SIGNATURE


class UnsavedReport(RtmsiError):
    """A report could not be written. Its `content` can still be saved elsewhere."""

    def __init__(self, message: str, content: bytes) -> None:
        super().__init__(message)
        self.content = content


def _is_report_or_empty(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(len(SIGNATURE) + 1)  # a Windows line end takes one byte more
    except OSError:
        return False
    start = start.replace(b"\r", b"")
    return not start or start.startswith(SIGNATURE.encode())


def check_report_path(path: Path) -> None:
    """Refuse to write over anything but an earlier report: least of all a recording."""
    if path.exists() and not _is_report_or_empty(path):
        raise RtmsiError(f"{path} exists and is not an rtmsi report, so it is not overwritten. Choose another name.")


def _save(path: Path, content: bytes) -> None:
    """Write whole or not at all, so that a full disk neither leaves an empty report nor spoils an earlier one."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe
            path.write_bytes(content)
        else:
            write_private(path, content)
    except OSError as error:
        raise UnsavedReport(f"{path} cannot be written ({error.strerror}). Choose another place.", content) from None


def write_report(path: Path, document: str) -> None:
    check_report_path(path)
    _save(path, document.encode(errors="replace"))


def add_note(path: Path, note: str) -> None:
    """Add a note to a report that is written already."""
    note_html = f'<p class="alert found">A note after the run: {escape(note)}</p>{LATER_NOTES}'
    _save(path, path.read_bytes().replace(LATER_NOTES.encode(), note_html.encode(), 1))
