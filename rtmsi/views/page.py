"""The live page: which panels each view holds, and when each is drawn anew."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Selection, Slot, as_panel
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.plots import Panel, table_panel
from rtmsi.figures.tables import Table
from rtmsi.views import conclusions, onset_panel, signal_panels, tables
from rtmsi.views.json_result import to_json
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.selection import SIGNAL, page_parts, select
from rtmsi.views.status import status

LOG = "Log"
_COLUMNS = 3
_ROLES = ("owner", "guest", "filler")


def _own_slots(snapshot: Snapshot) -> list[Slot]:
    """The panels that belong to no analysis. They follow the clock, and not only the trials."""
    second = (int(snapshot.elapsed), len(snapshot.actions))

    def of_signal(panel: Callable[[Snapshot, Selection], Panel], view: str, cell: int) -> Slot:
        return Slot(view, cell, lambda _, selection: panel(snapshot, selection), changes_with=second)

    def in_log(table: Callable[[Snapshot], Table], cell: int) -> Slot:
        return Slot(LOG, cell, lambda *_: table_panel(table(snapshot)), changes_with=second)

    trials = as_panel(lambda results: tables.trial_table(results.totals))
    rejected = as_panel(lambda results: tables.rejected_table(results.totals))
    slots = [
        replace(of_signal(signal_panels.quality_map, OVERVIEW, 4), role="guest"),
        Slot(OVERVIEW, 5, trials, role="guest"),
        Slot(LOG, 0, trials),
        in_log(tables.timing_table, 1),
        Slot(LOG, 2, rejected, rows=1 if snapshot.totals.plan.onset_sensors else 2),
        in_log(tables.warning_table, 3),
        in_log(tables.action_table, 4),
    ]
    if snapshot.totals.plan.onset_sensors:
        onsets = Slot(LOG, 5, lambda *_: onset_panel.onsets(snapshot), changes_with=len(snapshot.sensor_onsets))
        slots = [onsets, replace(onsets, view=OVERVIEW, role="guest"), *slots]
    if snapshot.totals.layout:
        slots += [
            replace(of_signal(signal_panels.traces, SIGNAL, 0), columns=2, rows=2, changes_with=snapshot.elapsed),
            of_signal(signal_panels.quality_map, SIGNAL, 2),
            of_signal(signal_panels.spectrum, SIGNAL, 5),
        ]
    return slots


def _cells(slot: Slot) -> set[int]:
    return {slot.cell + row * _COLUMNS + column for row in range(slot.rows) for column in range(slot.columns)}


def arrange(slots: Sequence[Slot]) -> list[Slot]:
    """One view's panels in reading order. The first to ask for a cell gets it, and widens into a free one beside it."""
    placed: list[Slot] = []
    taken: set[int] = set()
    for slot in sorted(slots, key=lambda slot: _ROLES.index(slot.role)):
        if not _cells(slot) & taken:
            placed.append(slot)
            taken |= _cells(slot)
    for k, slot in enumerate(placed):
        wider = replace(slot, columns=slot.columns + 1)
        if slot.cell % _COLUMNS + wider.columns <= _COLUMNS and not (_cells(wider) - _cells(slot)) & taken:
            placed[k] = wider
            taken |= _cells(wider)
    return sorted(placed, key=lambda slot: slot.cell)


def _view_names(slots: Sequence[Slot]) -> list[str]:
    opened = dict.fromkeys(slot.view for slot in slots if slot.role == "owner")
    first = [name for name in (OVERVIEW, SIGNAL) if name in opened]
    return [*first, *(name for name in opened if name not in (*first, LOG)), LOG]


def _choices(state: MonitorState, parts: Sequence[PagePart]) -> dict[str, list[str]]:
    totals = state.snapshot.totals
    return {
        "condition": [] if state.run.blind else list(totals.tallies),
        "channel": totals.layout.names if totals.layout else [],
        "frequency": [f"{hz:g}" for part in parts for hz in part.frequencies],
    }


def _conclusions(state: MonitorState) -> dict[str, object]:
    found, final = state.conclusions, state.run.ended and not state.results.provisional
    details = [conclusions.summary(found, final), *conclusions.withheld(found)]
    return {"sentences": conclusions.sentences(found), "summary": details[0], "details": "\n".join(details)}


def page_state(state: MonitorState, query: Mapping[str, str]) -> dict[str, Any]:
    """`query` holds the page's choices, and in `have` the keys of the panels that it shows already."""
    parts = page_parts(state)
    slots = [*(slot for part in parts for slot in part.slots), *_own_slots(state.snapshot)]
    views, choices = _view_names(slots), _choices(state, parts)
    view = query["view"] if query.get("view") in views else views[0]

    def place_of(name: str) -> int | None:
        return choices[name].index(query[name]) if query.get(name) in choices[name] else None

    condition = query["condition"] if query.get("condition") in choices["condition"] else None
    selection = select(state, parts, view, Choice(condition, place_of("channel"), place_of("frequency")))
    if query.get("rows") == "32":
        selection = selection._replace(rows=32)

    tests = (state.tests.version, state.tests.provisional) if state.tests else None
    panels = []
    for slot in arrange([slot for slot in slots if slot.view == view]):
        trials = state.snapshot.totals.version
        shows = (view, slot.cell, selection, trials, tests if slot.tested else None, slot.changes_with)
        key = f"{zlib.crc32(repr(shows).encode()):x}"
        content = {} if key in query.get("have", "").split(",") else slot.draw(state.results, selection)
        panels.append({"key": key, "columns": slot.columns, "rows": slot.rows, **content})
    return {
        "status": to_json(status(state)),
        "conclusions": None if state.run.blind else _conclusions(state),
        "views": views,
        "view": view,
        "choices": choices,
        "chosen": {
            "condition": selection.condition,
            "channel": choices["channel"][selection.channel] if choices["channel"] else "",
            "frequency": choices["frequency"][selection.frequency] if choices["frequency"] else "",
        },
        "marked_bad": state.snapshot.marked_bad,
        "panels": panels,
    }
