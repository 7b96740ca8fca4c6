"""A desktop shortcut to a study's start page. If that cannot start, its window stays open and says why."""

import re
import shlex
import sys
from pathlib import Path

import platformdirs

from rtmsi.errors import RtmsiError
from rtmsi.study.model import Study

_MARK = "Written by rtmsi study --shortcut"  # only a file that holds this is overwritten


def _desktop_argument(argument: str) -> str:
    """Return an argument for an Exec line. The Desktop Entry Specification quotes it, and then escapes the line."""
    text = re.sub(r'(["`$\\])', r"\\\1", argument)
    # The backslash comes first, since the others add some. A folder's name may hold any of these.
    escapes = {"\\": "\\\\", "%": "%%", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
    for character, escaped in escapes.items():
        text = text.replace(character, escaped)
    return f'"{text}"'


def _desktop_entry(name: str, script: str) -> str:
    return (
        "[Desktop Entry]\n"
        "Type=Application\n"
        f"Name={name}\n"
        f"Comment={_MARK}\n"
        f"Exec=sh -c {_desktop_argument(script)}\n"
        "Icon=applications-science\n"
        "Terminal=true\n"
    )


def _batch_file(command: list[str]) -> str:
    line = " ".join(f'"{argument}"' for argument in command).replace("%", "%%")
    # Code page 65001 is UTF-8, in which the paths are written.
    return f"@echo off\r\nrem {_MARK}\r\nchcp 65001 >nul\r\n{line} || pause\r\n"


def _shortcut_name(study: Study) -> str:
    """Return a name that every system allows for a file."""
    words = re.sub(r"[^\w .+-]", " ", study.settings.name).split()
    title = " ".join(words)[:60]
    return "rtmsi " + title.strip(" .")


def shortcut_file(study: Study, platform: str) -> tuple[str, str]:
    """Return the name and the text of the shortcut."""
    name = _shortcut_name(study)
    command = [sys.executable, "-P", "-m", "rtmsi", "study", str(study.path)]
    if platform == "win32":
        return f"{name}.cmd", _batch_file(command)
    script = f"{shlex.join(command)} || read line"
    if platform == "darwin":
        return f"{name}.command", f"#!/bin/sh\n# {_MARK}\n{script}\n"
    return f"{name}.desktop", _desktop_entry(name, script)


def write_shortcut(study: Study) -> Path:
    name, text = shortcut_file(study, sys.platform)
    path = platformdirs.user_desktop_path() / name
    if path.exists() and _MARK.encode() not in path.read_bytes():
        raise RtmsiError(f"{path} exists and is not rtmsi's, so it is not overwritten. Rename it, or the study.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    path.chmod(0o755)
    return path
