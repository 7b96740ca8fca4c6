"""The logs of Presentation, E-Prime and jsPsych that are not plain tables, as rows under a header."""

import json
import re
from collections.abc import Mapping, Sequence

from rtmsi.inputs.tables.spreadsheets import Row, clean, marked

_TICKS_PER_MS = 10  # Presentation's


def log_rows(text: str) -> list[Row] | None:
    """None if the text is no such log."""
    lines = [Row(number, [clean(cell) for cell in line.split("\t")]) for number, line in enumerate(text.split("\n"), 1)]
    if text.startswith("Scenario -"):
        return _presentation(lines)
    if text.lstrip().startswith("*** Header Start ***"):
        return _eprime_frames(lines)
    return _jspsych(text) if text.lstrip().startswith(("[", "{")) else None


def _as_rows(records: Sequence[tuple[int, Mapping[str, str]]]) -> list[Row]:
    titles = list(dict.fromkeys(title for _, record in records for title in record))
    return [Row(1, titles), *(Row(line, [record.get(title, "") for title in titles]) for line, record in records)]


def _in_ms(ticks: str, since: str = "0") -> str:
    is_number = all(re.fullmatch("-?[0-9]{1,15}", text) for text in (ticks, since))
    return f"{(int(ticks) - int(since)) / _TICKS_PER_MS:.1f}" if is_number else ticks


def _presentation(lines: list[Row]) -> list[Row]:
    """Its first table lists events. A second, if the scenario asked for one, has each stimulus with its response."""
    tables: list[list[tuple[int, dict[str, str]]]] = []
    titles: list[str] = []
    for line, cells in lines:
        if "Event Type" in cells:
            titles = cells
            tables.append([])
        elif tables and len(cells) > 1:
            tables[-1].append((line, dict(zip(titles, cells, strict=False))))
    subject = next((record["Subject"] for table in tables for _, record in table if record.get("Subject")), "")
    if "RT" in titles:
        trials = [(line, record | {"rt_ms": _in_ms(record.pop("RT", ""))}) for line, record in tables[-1]]
    else:
        trials = []
        for line, record in tables[0] if tables else ():
            if record.get("Event Type") in ("Picture", "Sound", "Video", "Nothing"):
                trials.append((line, record | {"rt_ms": ""}))
            elif record.get("Event Type") == "Response" and trials and not trials[-1][1]["rt_ms"]:
                trials[-1][1]["rt_ms"] = _in_ms(record.get("Time", ""), trials[-1][1].get("Time", ""))
    # Type says hit or miss, so it must not pass for the condition.
    renamed = {"Code": "condition", "Type": "outcome", "RT": "ticks"}
    return _as_rows(
        [
            (line, {renamed.get(key, key): cell for key, cell in record.items()} | {"Subject": subject})
            for line, record in trials
        ]
    )


def _eprime_frames(lines: list[Row]) -> list[Row]:
    header: dict[str, str] = {}
    frames: list[tuple[int, dict[str, str]]] = []
    current: dict[str, str] | None = header
    for line, cells in lines:
        text = " ".join(cells).strip()
        if text == "*** LogFrame Start ***":
            frames.append((line, current := {"Subject": header.get("Subject", "")}))
        elif text.endswith("End ***"):
            current = None
        elif current is not None and ":" in text:
            key, _, value = text.partition(":")
            current[key.strip()] = value.strip()
    return _as_rows(frames)


def _jspsych(text: str) -> list[Row] | None:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return None
    trials = document.get("trials") if isinstance(document, dict) else document
    if not isinstance(trials, list) or not all(isinstance(trial, dict) for trial in trials):
        return None

    return _as_rows([(k, {key: marked(value) for key, value in trial.items()}) for k, trial in enumerate(trials, 1)])
