"""Trials from a table of reaction times. What cannot be read for certain is refused, with the flag that settles it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtmsi.errors import RtmsiError, choices
from rtmsi.streams.recordings import subject_in_name
from rtmsi.streams.tables.rt_column import read_seconds
from rtmsi.streams.tables.spreadsheets import Row, column_key, readings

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
    keep: Sequence[str] = ()  # COLUMN=VALUE or COLUMN=MIN..MAX
    trim: float = 0.0  # per cent of each tail, for means and medians
    reordered: bool = False  # the trials were interleaved, and the table was sorted afterwards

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
    keys = [column_key(cell) for cell in header]
    if role in options.columns:
        return [k for k, key in enumerate(keys) if key == column_key(options.columns[role])]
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


def _row_filter(path: Path, header: Row, text: str) -> Callable[[list[str]], bool]:
    """A row whose cell is empty passes."""
    name, _, wanted = text.partition("=")
    keys = [column_key(cell) for cell in header.cells]
    if column_key(name) not in keys or not wanted:
        raise RtmsiError(
            f"{path}: --keep '{text}' is not COLUMN=VALUE or COLUMN=MIN..MAX. {choices(name, header.cells)}"
        )
    column, (low, _, high) = keys.index(column_key(name)), wanted.partition("..")

    def passes(cells: list[str]) -> bool:
        cell = cells[column] if column < len(cells) else ""
        try:
            return not cell or float(low) <= float(cell.replace(",", ".")) <= float(high or low)
        except ValueError:
            return cell.casefold() == wanted.casefold()

    return passes


def read_trials(path: Path, options: TableOptions) -> list[TableTrial]:
    header, rows = _find_table(path, options)
    columns = _columns(path, header, rows, options)
    own = {"excluded", "respond", "format"} <= columns.keys()
    kept: list[tuple[int, dict[str, str]]] = []
    filters = [_row_filter(path, header, text) for text in options.keep]
    for line, cells in rows:
        if (
            not any(cells)
            or list(map(column_key, cells)) == list(map(column_key, header.cells))
            or cells[0].startswith("#")
        ):
            continue
        if any(cells[len(header.cells) :]):
            raise RtmsiError(
                f"{path}, line {line}: there are more cells than column names. If decimals have commas, "
                "save the table with semicolons between its columns."
            )
        if not all(passes(cells) for passes in filters):
            continue
        row = {role: cells[k] if k < len(cells) else "" for role, k in columns.items()}
        if own and row["format"] not in ("", "1"):
            raise RtmsiError(
                f"{path}, line {line}: this table has format {row['format']}; this rtmsi reads 1. Upgrade it."
            )
        if row["condition"].casefold() not in ("", "n/a") and not (own and (row["excluded"] or not row["format"])):
            kept.append((line, row))
    if not kept:
        raise RtmsiError(f"{path}: there is no trial below the column names in line {header.line}. Check the file.")
    texts = [(line, row["rt"]) for line, row in kept]
    rts = read_seconds(path, header.cells[columns["rt"]], texts, options.unit, options.decimal, options.misses)
    events = {marker.casefold(): name for marker, name in options.events.items()}
    names = {
        text: events.get(text.casefold()) or condition_name(text) for text in {row["condition"] for _, row in kept}
    }
    trials, spellings, subject = [], dict[str, str](), subject_in_name(path)
    for (_, row), rt in zip(kept, rts, strict=True):
        # Spreadsheets often name a person once, in merged cells, and turn 12 into 12.0.
        subject = re.sub(r"^(\d+)\.0(e0)?$", r"\1", row.get("subject") or subject)
        name = row["condition"] if own and not events else names[row["condition"]]
        wanted = row["respond"] == "1" if own else name != "O"
        trials.append(TableTrial(spellings.setdefault(subject.casefold(), subject), name, rt, wanted))
    return trials
