"""The view for gelling a cap: how each electrode is right now, and which to see to first."""

from collections.abc import Sequence

from rtmsi.engine.further.impedances import ImpedanceWatch
from rtmsi.engine.layout import Layout
from rtmsi.engine.quality.contact import (
    FAULTY,
    IMPEDANCE_LIMIT_KOHMS,
    Contact,
    common_cause,
    contacts,
    has_fresh_impedances,
    rank,
)
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.electrodes import Mark, electrode_map
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import some
from rtmsi.views.controls import Control, Query

_LIMITS = {kohms: f"{kohms:g} kΩ" for kohms in (5.0, 10.0, 20.0, 25.0, 50.0, 100.0)}
_LIMIT = Control("kohms", "Impedance limit", _LIMITS, default=IMPEDANCE_LIMIT_KOHMS, keys={"i": 1})
_UNIT = Control("ohms", "The amplifier sends", {0: "no unit: choose", 0.001: "Ω", 1: "kΩ"}, default=0)
_MOST_LISTED = 7


def _contacts(snapshot: Snapshot, layout: Layout, query: Query) -> list[Contact]:
    return contacts(snapshot, layout, _LIMIT.value(query), _UNIT.value(query) or None)


def _basis(snapshot: Snapshot, query: Query) -> str:
    """Say what the grades rest on."""
    impedances = snapshot.summary_of(ImpedanceWatch)
    by_signal = "Graded by the last second of signal"
    if not impedances:
        return f"{by_signal}."
    if not impedances.in_kohms and not _UNIT.value(query):
        return f"{by_signal}. The amplifier sends impedances with no unit: choose it above."
    if has_fresh_impedances(snapshot):
        return f"{by_signal} or by impedance, whichever is worse."
    return f"{by_signal}. The impedances are from earlier, and do not count."


def _readiness(graded: Sequence[Contact]) -> tuple[str, str]:
    """Return a headline that counts the electrodes that are ready, and its tone."""
    grades = [contact.grade for contact in graded if contact.grade != "left out"]
    unknown = grades.count("unknown")
    if unknown == len(grades):
        return "Nothing to judge by", "plain"
    faulty = sum(grade in FAULTY for grade in grades)
    ready = len(grades) - faulty - unknown
    tone = "good" if ready == len(grades) else "warn"
    return f"{ready} of {len(grades)} ready", tone


def _impedance_controls(snapshot: Snapshot) -> list[Control]:
    impedances = snapshot.summary_of(ImpedanceWatch)
    if not impedances or impedances.time is None:
        return []
    return [_LIMIT] if impedances.in_kohms else [_LIMIT, _UNIT]


def cap(snapshot: Snapshot, layout: Layout, query: Query, chosen: int | None) -> Panel:
    graded = _contacts(snapshot, layout, query)
    marks = [Mark(contact.grade, word=contact.grade, detail=contact.finding) for contact in graded]
    headline, tone = _readiness(graded)
    return electrode_map("Channels", layout, marks, chosen, large=True) | {
        "headline": headline,
        "tone": tone,
        "controls": [control.for_page(query) for control in _impedance_controls(snapshot)],
        "note": _basis(snapshot, query),
    }


def _nothing_to_do(graded: Sequence[Contact]) -> str:
    for contact in graded:
        if contact.grade == "unknown":
            return f"Cannot tell: {contact.finding}."
    return "Nothing needs work."


def worst_first(snapshot: Snapshot, layout: Layout, query: Query) -> Panel:
    """List the electrodes that need work, with advice for each."""
    title = "Worst first"
    graded = _contacts(snapshot, layout, query)
    names = layout.names
    todo = []
    for channel in sorted(range(len(graded)), key=lambda channel: rank(graded[channel])):
        contact = graded[channel]
        if contact.grade in (*FAULTY, "fair"):
            name = names[channel]
            todo.append({"name": name, "grade": contact.grade, "finding": contact.finding, "advice": contact.advice})
    if not todo:
        return {"title": title, "text": _nothing_to_do(graded)}
    unlisted = [entry["name"] for entry in todo[_MOST_LISTED:]]
    note = f"Then {some(unlisted, 6)}." if unlisted else ""
    headline = common_cause(graded, layout)
    return {"title": title, "headline": headline, "tone": "warn", "todo": todo[:_MOST_LISTED], "note": note}
