"""The view for gelling a cap: how each electrode is right now, and which to see to first."""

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
_LIMIT = Control("kohms", "Impedance limit", _LIMITS, IMPEDANCE_LIMIT_KOHMS, {"i": 1})
_UNIT = Control("ohms", "The amplifier sends", {0: "no unit: choose", 0.001: "Ω", 1: "kΩ"}, 0)
_MOST_LISTED = 7


def _contacts(snapshot: Snapshot, layout: Layout, query: Query) -> list[Contact]:
    return contacts(snapshot, layout, _LIMIT.value(query), _UNIT.value(query) or None)


def _basis(snapshot: Snapshot, query: Query) -> str:
    impedances = snapshot.summary_of(ImpedanceWatch)
    by_signal = "Graded by the last second of signal"
    if not impedances:
        return f"{by_signal}."
    if not impedances.in_kohms and not _UNIT.value(query):
        return f"{by_signal}. The amplifier sends impedances with no unit: choose it above."
    if has_fresh_impedances(snapshot):
        return f"{by_signal} or by impedance, whichever is worse."
    return f"{by_signal}. The impedances are from earlier, and do not count."


def cap(snapshot: Snapshot, layout: Layout, query: Query, chosen: int | None) -> Panel:
    found = _contacts(snapshot, layout, query)
    marks = [Mark(contact.grade, contact.grade, contact.finding) for contact in found]
    counted = [contact.grade for contact in found if contact.grade != "left out"]
    faulty = sum(grade in FAULTY for grade in counted)
    unknown = counted.count("unknown")
    headline = f"{len(counted) - faulty - unknown} of {len(counted)} ready"
    tone = "warn" if faulty or unknown else "good"
    if unknown == len(counted):
        headline = "Nothing to judge by"
        tone = "plain"
    impedances = snapshot.summary_of(ImpedanceWatch)
    controls = [_LIMIT, *([] if impedances.in_kohms else [_UNIT])] if impedances and impedances.time is not None else []
    return electrode_map("Channels", layout, marks, chosen, large=True) | {
        "headline": headline,
        "tone": tone,
        "controls": [control.for_page(query) for control in controls],
        "note": _basis(snapshot, query),
    }


def worst_first(snapshot: Snapshot, layout: Layout, query: Query) -> Panel:
    title = "Worst first"
    found = _contacts(snapshot, layout, query)
    ordered = sorted(zip(layout.names, found, strict=True), key=lambda item: rank(item[1]))
    listed = [(name, contact) for name, contact in ordered if contact.grade in (*FAULTY, "fair")]
    if not listed:
        unknown = next((contact.finding for contact in found if contact.grade == "unknown"), None)
        return {"title": title, "text": f"Cannot tell: {unknown}." if unknown else "Nothing needs work."}
    items = [
        {"name": name, "grade": contact.grade, "finding": contact.finding, "advice": contact.advice}
        for name, contact in listed[:_MOST_LISTED]
    ]
    rest = [name for name, _ in listed[_MOST_LISTED:]]
    note = f"Then {some(rest, 6)}." if rest else ""
    return {"title": title, "headline": common_cause(found, layout), "tone": "warn", "todo": items, "note": note}
