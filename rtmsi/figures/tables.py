"""Tables as plain text cells, for the terminal, the page and the report alike."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rtmsi.criteria import ALPHA
from rtmsi.reasons import Reason

NO_VERDICT_NOTE = "No verdict does not mean that the effect is absent."
SMALLEST_P_NOTE = "As published, and uncorrected; the smallest p-values only. The JSON holds them all."
MOST_ROWS = 8  # of a table that lists only the strongest
_SMALLEST_P = 0.001
_AFTER_THE_RUN = {"not yet": "too little data", "nothing yet": "no verdict"}
_SHORT_UNITS = {"of full scale": "", "dB above threshold": "dB"}


class Table(NamedTuple):
    """A table for the terminal, the page and the report alike.

    Parameters
    ----------
    title : str
        Above it.
    header : list of str
        A name for each column.
    rows : list of lists
        A cell for each column. In an analysis of your own, numbers become text with four digits.
    note : str
        Below it.
    """

    title: str
    header: Sequence[str]
    rows: list[list[str]]
    note: str = ""

    def by_subject(self, subjects: Sequence[str]) -> "Table":
        """With a first column that says whose each row is."""
        rows = [[subject, *row] for subject, row in zip(subjects, self.rows, strict=True)]
        return self._replace(header=("Subject", *self.header), rows=rows)


class Highlight(str):
    """Text that reports an effect, and is shown in colour."""


class Caution(Highlight):
    """One that calls for a check."""


def tone_of(text: str) -> str:
    return "warn" if isinstance(text, Caution) else "found" if isinstance(text, Highlight) else "plain"


def number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:,.{digits}f}"


def p_value(p: float | None) -> str:
    if p is None or not math.isfinite(p):
        return "–"
    return f"< {_SMALLEST_P}" if p < _SMALLEST_P else f"{p:.3f}"


def p_equals(p: float) -> str:
    return f"p {p_value(p)}" if p < _SMALLEST_P else f"p = {p_value(p)}"


def withheld(reason: Reason) -> str:
    """Return the few words that stand for a reason in a table. The rest goes in the table's note."""
    if reason.is_pending:
        return reason.cause.heading
    return f"withheld: {reason.cause.heading or reason.detail}"


def sequential_verdict(word: str, at: int | None, reason: Reason | None = None) -> str:
    """`at` counts the trials of each condition that is compared."""
    if at:
        return Highlight(f"{word} after {at} trials each")
    return withheld(reason) if reason else "no verdict"


def evidence_so_far(log10_evidence: float, needed: int | None, each: bool = False) -> str:
    evidence = f"{10**log10_evidence:.2g}" if log10_evidence > -1 else "under 0.1"
    text = f"evidence {evidence if log10_evidence < 2 else 'over 100'} ({1 / ALPHA:g} would decide)"
    return f"{text}, {trials_to_come(needed)}{' each' * each}" if needed else text


def trials_to_come(needed: int) -> str:
    return f"about {counted(round(float(f'{needed:.2g}')), 'more trial')}"


def as_finished(text: str) -> str:
    """For a run that is over, where no more trials will come."""
    final = re.sub(r", about \d+ more trials?( each)?|: about \d+ more trials? to be absent", "", text)
    for during, after in _AFTER_THE_RUN.items():
        final = final.replace(during, after).replace(capitalized(during), capitalized(after))
    return type(text)(final)


def as_share(interval: tuple[float, float], whole: float = 1.0) -> tuple[float, float]:
    """An interval about a mean of shares can reach beyond what a share may be."""
    return max(interval[0], 0.0), min(interval[1], whole)


def reasons_note(reasons: Iterable[Reason | str | None]) -> str:
    """Each reason in full, once."""
    return " ".join(f"{capitalized(str(reason))}." for reason in dict.fromkeys(reasons) if reason)


def fixed_sample_verdict(word: str, p: float | None, reason: Reason | None) -> str:
    """`reason` says why there is no p."""
    if reason or p is None:
        return withheld(reason) if reason else "–"
    return f"{word if p <= ALPHA else 'no verdict'} ({p_equals(p)})"


def level_in_words(level: float | str, unit: str) -> str:
    if isinstance(level, str):
        return level
    return (
        f"{round(1000 * level, 6):g} ms"
        if unit == "s"
        else f"{level:g} {_SHORT_UNITS.get(unit, unit)}".strip().replace(" °", "°")
    )


def value_in_words(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def estimate_in_words(value: float | None, interval: tuple[float, float] | None, unit: str) -> str:
    """With as many decimals as the interval's width calls for. Seconds are given as milliseconds."""
    if value is None or not math.isfinite(value):
        return "–"
    scale, unit = (1000, "ms") if unit == "s" else (1, _SHORT_UNITS.get(unit, unit))
    low, high = interval or (math.nan, math.nan)
    has_interval = math.isfinite(high - low)
    width = scale * (high - low if has_interval else abs(value) / 10)
    digits = min(max(1 - math.floor(math.log10(width or 1)), 0), 5)
    text = f"{number(scale * value, digits)} {unit}".strip().replace(" °", "°")
    return f"{text} ({number(scale * low, digits)} to {number(scale * high, digits)})" if has_interval else text


def roughly(value: float, unit: str) -> str:
    """With two digits. Seconds are given as milliseconds."""
    scale, unit = (1000, "ms") if unit == "s" else (1, _SHORT_UNITS.get(unit, unit))
    return f"{float(f'{scale * value:.2g}'):,g} {unit}".strip().replace(" °", "°")


def place(channel: str, time: float, frequency: float | None = None) -> str:
    return f"{channel}, {time * 1000:.0f} ms" + (f", {frequency:g} Hz" if frequency else "")


def span_ms(window: tuple[float, float]) -> str:
    return f"{round(window[0] * 1000, 1):g} to {round(window[1] * 1000, 1):g} ms"


def some(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def listed(names: Sequence[str]) -> str:
    """Return all of the names, like "Cz, Pz and Oz"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def words(code: str) -> str:
    return code.replace("_", " ")


def capitalized(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def uncapitalized(text: str) -> str:
    return text[:1].lower() + text[1:]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
