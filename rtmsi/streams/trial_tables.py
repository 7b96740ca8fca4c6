"""Trials from a table of reaction times. What cannot be read for certain is refused, with the flag that settles it."""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtmsi.errors import RtmsiError, choices
from rtmsi.streams.spreadsheets import Row, readings

# For each role, patterns for its column, the surest first.
_COLUMNS = {
    "rt": (
        r"(rt|reaction_?time|response_?time)(_?(in_)?(ms|msec|milliseconds|s|sec|secs|seconds))?",
        r".+_rt|latency(_ms|_s)?",
    ),
    "condition": (r"cond(ition)?s?", r"modality|modalities", r"trial_?type", r"stim(ulus)?(_?type)?|type"),
    "subject": (r"(subject|participant|subj|sub|sid|pp)(_?(id|nr|no|number))?",),
    "excluded": ("excluded",),
    "respond": ("respond",),
    "format": ("format",),
}
_MISSES = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "none",
    "null",
    "nil",
    "miss",
    "missed",
    "missing",
    "noresponse",
    "timeout",
    "inf",
    "-",
    "--",
    "–",
    "—",
    ".",
    "[]",
}
_SENSES = {
    "A": "auditory|audio|sound|tone|aud|a",
    "V": "visual|video|vision|light|flash|vis|v",
    "T": "somatosensory|vibrotactile|tactile|haptic|touch|tact|tac|t",
}
_BLANKS = {"o", "blank", "catch", "omitted"}
_HEADER_WITHIN = 50


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # by role
    unit: str | None = None
    decimal: str | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    misses: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.unit not in (None, "s", "ms"):
            raise RtmsiError(f"--rt-unit is s or ms; found '{self.unit}'.")
        if self.decimal not in (None, ".", ","):
            raise RtmsiError(f"--decimal is a point or a comma; found '{self.decimal}'.")
        for role in self.columns.keys() - {"rt", "condition", "subject"}:
            raise RtmsiError(f"A column can be named for rt, condition or subject; found '{role}'.")


class TableTrial(NamedTuple):
    subject: str
    condition: str
    rt: float  # seconds; infinite for a miss
    wanted: bool


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def condition_name(text: str) -> str:
    """A, V, T, their combinations and O from their usual spellings. Any other name stays."""
    word = re.sub(r"only|alone|unisensory|unimodal|and|[\W_]", "", text.casefold())
    if word in _BLANKS:
        return "O"
    found = ""
    while match := next(
        filter(None, (re.match(f"(?P<{sense}>{names})", word) for sense, names in _SENSES.items())), None
    ):
        found, word = found + str(match.lastgroup), word[match.end() :]
    return (
        "".join(sense for sense in "AVT" if sense in found)
        if found and not word and len(set(found)) == len(found)
        else text
    )


def _candidates(header: Sequence[str], role: str, options: TableOptions) -> list[int]:
    keys = [_key(cell) for cell in header]
    if role in options.columns:
        return [k for k, key in enumerate(keys) if key == _key(options.columns[role])]
    matches = ([k for k, key in enumerate(keys) if re.fullmatch(pattern, key)] for pattern in _COLUMNS[role])
    return next(filter(None, matches), [])


def _find_table(path: Path, options: TableOptions) -> tuple[Row, list[Row]]:
    found, widest = [], Row(0, [])
    for rows in readings(path):
        for k, row in enumerate(rows[:_HEADER_WITHIN]):
            if _candidates(row.cells, "rt", options) and _candidates(row.cells, "condition", options):
                found.append((row, rows[k + 1 :]))
                break
            widest = max(widest, row, key=lambda item: sum(bool(re.search("[A-Za-z]", cell)) for cell in item.cells))
    if len(found) > 1 and path.suffix.lower().startswith(".xls"):
        raise RtmsiError(f"{path}: several sheets hold trials. Save each as a file of its own.")
    if found:
        return found[0]
    role = "condition" if _candidates(widest.cells, "rt", options) else "rt"
    raise RtmsiError(
        f"{path}: no column '{options.columns.get(role, role)}' was found. Name it with --{role}-column. "
        f"{choices(options.columns.get(role, role), filter(None, widest.cells))}"
    )


def _columns(path: Path, header: Row, rows: Sequence[Row], options: TableOptions) -> dict[str, int]:
    columns: dict[str, int] = {}
    for role in _COLUMNS:
        found = _candidates(header.cells, role, options)
        if len(found) > 1:  # PsychoPy writes a column for each key press, even for leaving the instructions
            counts = [sum(bool(row.cells[k : k + 1] and row.cells[k]) for row in rows) for k in found]
            found = [k for k, count in zip(found, counts, strict=True) if count > max(counts) / 10 or not max(counts)]
        if len(found) > 1 or (role in options.columns and not found):
            names = ", ".join(header.cells[k] for k in found or range(len(header.cells)))
            raise RtmsiError(
                f"{path}, line {header.line}: which column is the {role}? Give --{role}-column one of: {names}."
            )
        columns |= {role: found[0]} if found else {}
    return columns


def read_trials(path: Path, options: TableOptions) -> list[TableTrial]:
    header, rows = _find_table(path, options)
    columns = _columns(path, header, rows, options)
    own = {"excluded", "respond", "format"} <= columns.keys()
    entity = re.search(r"(?:^|_)sub-([^_.]+)", path.name)
    kept: list[tuple[int, dict[str, str]]] = []
    for line, cells in rows:
        if not any(cells) or list(map(_key, cells)) == list(map(_key, header.cells)) or cells[0].startswith("#"):
            continue
        if any(cells[len(header.cells) :]):
            raise RtmsiError(
                f"{path}, line {line}: there are more cells than column names. If decimals have commas, "
                "save the table with semicolons between its columns."
            )
        row = {role: cells[k] if k < len(cells) else "" for role, k in columns.items()}
        if own and row["format"] not in ("", "1"):
            raise RtmsiError(
                f"{path}, line {line}: this table has format {row['format']}; this rtmsi reads 1. Upgrade it."
            )
        if row["condition"].casefold() not in ("", "n/a") and not (own and (row["excluded"] or not row["format"])):
            kept.append((line, row))
    if not kept:
        raise RtmsiError(f"{path}: there is no trial below the column names in line {header.line}. Check the file.")
    rts = _seconds(path, header.cells[columns["rt"]], [(line, row["rt"]) for line, row in kept], options)
    events = {marker.casefold(): name for marker, name in options.events.items()}
    names = {
        text: events.get(text.casefold()) or condition_name(text) for text in {row["condition"] for _, row in kept}
    }
    trials, spellings, subject = [], dict[str, str](), entity[1] if entity else ""
    for (_, row), rt in zip(kept, rts, strict=True):
        subject = row.get("subject") or subject  # spreadsheets often name a person once, in merged cells
        name = row["condition"] if own and not events else names[row["condition"]]
        wanted = row["respond"] == "1" if own else name != "O"
        trials.append(TableTrial(spellings.setdefault(subject.casefold(), subject), name, rt, wanted))
    return trials


def _seconds(path: Path, title: str, cells: Sequence[tuple[int, str]], options: TableOptions) -> list[float]:
    misses = _MISSES | {_squeeze(text) for text in options.misses}
    texts = {line: text for line, cell in cells if (text := _squeeze(cell)) not in misses}
    # PsychoPy lists every key press; the first is the response.
    texts = {line: text[1:-1].split(",")[0] if text[0] + text[-1] == "[]" else text for line, text in texts.items()}
    units = {match[0] for text in texts.values() if (match := re.search(r"(?<=\d)m?s$", text))}
    texts = {line: re.sub(r"(?<=\d)m?s$", "", text) for line, text in texts.items()}
    decimal = options.decimal or _decimal_mark(path, texts)
    grouping = "," if decimal == "." else "."
    values = {}
    for line, text in texts.items():
        whole = rf"(\d*|[1-9]\d{{0,2}}(\{grouping}\d{{3}})+)"
        if not re.fullmatch(rf"[+-]?{whole}(\{decimal}\d*)?(e[+-]?\d{{1,2}})?", text) or not re.match(
            r"\D*\d", text.split("e")[0]
        ):
            raise RtmsiError(
                f"{path}, line {line}: '{dict(cells)[line]}' in column {title} is not a number like 312{decimal}5. "
                "Correct it, or if it means no response, say so with --miss."
            )
        values[line] = float(text.replace(grouping, "").replace(decimal, "."))
    for line, value in values.items():
        if value in (0, -1, -9, -99, -999, -9999, 9999, 99999):
            raise RtmsiError(
                f"{path}, line {line}: an RT of {value:g} looks like a code. "
                f"If it means no response, add --miss={value:g}; otherwise correct it."
            )
    scale = _scale(path, title, units, values, options.unit)
    return [values[line] * scale if line in values else math.inf for line, _ in cells]


def _squeeze(text: str) -> str:
    """Without spaces, which also group thousands, and with 0.0 the same as 0."""
    return re.sub(r"(?<=\d)[.,]0$", "", re.sub(r"[\s'’_]", "", text.casefold()))


def _decimal_mark(path: Path, texts: Mapping[int, str]) -> str:
    """Only 1.234 and 1,234 are in doubt, and any other number in the column settles them."""
    votes: dict[str, int] = {}
    for line, text in texts.items():
        marks = re.findall("[.,]", text)
        if marks and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            votes[marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")] = line
    if len(votes) == 2:
        first, second = sorted(votes.values())
        raise RtmsiError(f"{path}: lines {first} and {second} mix decimal points and commas. Use one throughout.")
    if votes:
        return next(iter(votes))
    doubtful = [(line, text) for line, text in texts.items() if re.search("[.,]", text)]
    if not doubtful:
        return "."
    mark = "." if "." in doubtful[0][1] else ","
    if any(len(text) == 7 for _, text in doubtful):  # no RT lasts 100,000 ms
        return mark
    if any(len(text) == 3 and text.isdigit() for text in texts.values()):  # 1,234 among numbers like 456
        return ".,".replace(mark, "")
    line, text = doubtful[0]
    raise RtmsiError(
        f"{path}, line {line}: '{text}' may hold decimals or thousands. Give the decimal mark with --decimal."
    )


def _scale(path: Path, title: str, suffixes: set[str], values: Mapping[int, float], unit: str | None) -> float:
    if len(suffixes) > 1:
        raise RtmsiError(f"{path}: column {title} mixes s and ms. Use one throughout.")
    if not values or unit:
        return 1e-3 if unit == "ms" else 1.0
    named = re.search(r"(ms|msec|milliseconds)$|_(s|secs?|seconds)$", _key(title))
    said = next(iter(suffixes), None) or (("ms" if named[1] else "s") if named else None)
    middle = statistics.median(values.values())
    seems = "s" if middle < 10 else "ms" if 50 < middle < 10_000 else None
    if (said and seems and said != seems) or not (said or seems):
        raise RtmsiError(
            f"{path}: column {title} has a median of {middle:g}. Say which unit that is: --rt-unit s or --rt-unit ms."
        )
    scale = 1e-3 if (said or seems) == "ms" else 1.0
    odd = [
        line
        for line, value in values.items()
        if value * scale > 100 or (0 < value * scale < 0.002 and value != round(value))
    ]
    if odd:
        raise RtmsiError(
            f"{path}, line {odd[0]}: {values[odd[0]]:g} does not fit the rest of column {title}, which is in "
            f"{said or seems}. Correct it, or confirm the unit with --rt-unit."
        )
    return scale
