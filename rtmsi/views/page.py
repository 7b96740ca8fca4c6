"""The live page: which panels each view holds, and when each is drawn anew."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Selection, Slot, as_panel
from rtmsi.analyses.results import to_json
from rtmsi.engine.further.onset_sensors import OnsetSensorWatch
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.plots import Panel, remark, table_panel
from rtmsi.figures.readable_names import ReadableNames
from rtmsi.figures.tables import Table
from rtmsi.figures.verdict_words import wording_for
from rtmsi.views import conclusions, grid, onset_panel, setup_panels, signal_panels, tables
from rtmsi.views.controls import Query
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.selection import SIGNAL, page_parts, select
from rtmsi.views.status import status
from rtmsi.views.traces import traces

SET_UP, LOG = "Set-up", "Log"
_ROLES = ("owner", "guest", "filler")
_KINDS = ("figure", "table", "traces", "electrodes", "todo", "text")


def _signal_slots(snapshot: Snapshot, layout: Layout, query: Query) -> list[Slot]:
    """They follow the clock, and not only the trials."""
    second = (int(snapshot.elapsed), len(snapshot.actions), len(snapshot.active))
    settings = {name: value for name, value in query.items() if name not in ("have", "after")}
    moment = (snapshot.elapsed, second, settings)

    def picked(selection: Selection) -> int | None:
        return None if selection.channel_is_auto else selection.channel

    def quality_map(_: object, selection: Selection) -> Panel:
        return signal_panels.quality_map(snapshot, selection)

    def cap(_: object, selection: Selection) -> Panel:
        return setup_panels.cap(snapshot, layout, query, picked(selection))

    return [
        Slot(SET_UP, 0, cap, columns=2, rows=2, changes_with=moment),
        Slot(SET_UP, 2, lambda *_: setup_panels.worst_first(snapshot, layout, query), rows=2, changes_with=moment),
        Slot(
            SIGNAL, 0, lambda _, chosen: traces(snapshot, query, picked(chosen)), columns=2, rows=2, changes_with=moment
        ),
        Slot(SIGNAL, 2, quality_map, changes_with=second),
        Slot(SIGNAL, 5, lambda _, chosen: signal_panels.spectrum(snapshot, chosen), changes_with=second),
        Slot(OVERVIEW, 4, quality_map, role="guest", changes_with=second),
    ]


def _log_slots(state: MonitorState) -> list[Slot]:
    snapshot = state.snapshot
    moment = (int(snapshot.elapsed), len(snapshot.actions), state.run.alerts, state.has_final_tests)

    def in_log(make: Callable[[Snapshot], Table], cell: int) -> Slot:
        def draw(*_: object) -> Panel:
            table = make(snapshot)
            return table_panel(table) if table.rows else remark(table.title, "none so far")

        return Slot(LOG, cell, draw, changes_with=moment)

    trials = as_panel(lambda results: tables.trial_table(results.totals))
    slots = [
        Slot(OVERVIEW, 5, trials, role="guest"),
        Slot(LOG, 0, trials),
        in_log(tables.timing_table, 1),
        in_log(lambda snapshot: tables.rejected_table(snapshot.totals), 2),
        in_log(lambda _: tables.warning_table(state.warnings), 3),
        in_log(tables.action_table, 4),
    ]
    if snapshot.totals.plan.onset_sensors:
        onsets = Slot(
            LOG, 5, lambda *_: onset_panel.onsets(snapshot), changes_with=len(snapshot.summary_of(OnsetSensorWatch))
        )
        slots = [onsets, replace(onsets, view=OVERVIEW, role="guest"), *slots]
    return slots


def _view_names(slots: Sequence[Slot]) -> list[str]:
    opened = dict.fromkeys(slot.view for slot in slots if slot.role == "owner")
    first = [name for name in (SET_UP, OVERVIEW, SIGNAL) if name in opened]
    return [*first, *(name for name in opened if name not in (*first, LOG)), LOG]


def _default_view(state: MonitorState, views: Sequence[str]) -> str:
    """The page opens on the cap, and turns to the results with the first trial."""
    return views[1] if views[0] == SET_UP and state.snapshot.totals.trials else views[0]


def _choices(state: MonitorState, parts: Sequence[PagePart]) -> dict[str, list[str]]:
    totals = state.snapshot.totals
    return {
        "condition": [] if state.run.blind else list(totals.tallies),
        "channel": totals.layout.names if totals.layout else [],
        "frequency": [f"{hz:g}" for part in parts for hz in part.frequencies],
    }


def _conclusions(state: MonitorState) -> dict[str, object]:
    found = state.conclusions
    if state.is_computing and not state.concluded:
        summary = "The tests on all trials are being computed, and may add to this."
    else:
        summary = f"{conclusions.summary(found, state.run.ended)} All below is exploratory."
    with wording_for(is_running=not state.run.ended):
        details = "\n".join([*conclusions.sizes(found), *conclusions.withheld(found)])
    return {"sentences": conclusions.sentences(found), "summary": summary, "details": details}


def _drawn(state: MonitorState, slot: Slot, selection: Selection) -> Panel:
    with wording_for(is_running=not state.run.ended):
        panel = slot.draw(state.results, selection)
    panel = ReadableNames(state.snapshot.totals.plan.paradigm).in_panel(panel)
    tests = state.tests
    trials = len(state.snapshot.totals.trials)
    if slot.tested and tests and tests.trials < trials:
        panel = panel | {"note": f"Tested on the first {tests.trials} trials. {panel.get('note', '')}".strip()}
    return panel | {"kind": next(kind for kind in _KINDS if kind in panel)}


def _why_empty(state: MonitorState, waiting_for: str) -> str:
    trials = state.snapshot.totals.trials
    if trials and all(trial.rejected for trial in trials):
        return "No trial has been kept. The Log says why."
    return "This run left nothing to show here." if state.run.ended and not state.is_computing else waiting_for


def _panels(
    state: MonitorState, slots: Sequence[Slot], selection: Selection, have: Sequence[str]
) -> tuple[list[Panel], list[str]]:
    """One view's panels in reading order, and a remark for each that cannot be shown.

    The first to ask for a cell gets it, unless it has nothing to show yet.
    """
    tests = (state.tests.version, state.tests.provisional) if state.tests else None
    placed: dict[grid.Area, Panel] = {}
    absent: list[Panel] = []
    for slot in sorted(slots, key=lambda slot: _ROLES.index(slot.role)):
        area = grid.asked_by(slot)
        if any(area.cells & other.cells for other in placed):
            continue
        name = f"{slot.view} {slot.cell} {slot.role}"
        shows = (name, selection, state.snapshot.totals.version, tests if slot.tested else None, slot.changes_with)
        key = f"{zlib.crc32(repr((shows, state.run.ended)).encode()):x}"
        content = {} if key in have else _drawn(state, slot, selection)
        if "absent" in content:
            absent.append(content)
        else:
            placed[area] = {"id": name, "key": key, "stale": slot.tested and state.is_computing, **content}
    remarks = list(dict.fromkeys(panel["remark"] for panel in absent if "remark" in panel))
    if not placed:
        text = " ".join(remarks) or _why_empty(state, absent[0]["text"])
        message = {"id": "message", "key": "", "stale": False, "kind": "text", "title": "", "text": text}
        placed = {grid.Area(0, 0, 1, 1): message}
        remarks = []
    areas = sorted(placed)
    return [
        placed[area_asked] | {"area": grown.css} for area_asked, grown in zip(areas, grid.filled(areas), strict=True)
    ], remarks


def page_state(state: MonitorState, query: Query) -> dict[str, Any]:
    """`query` holds the page's choices, and in `have` the keys of the panels that it shows already."""
    snapshot = state.snapshot
    parts = page_parts(state)
    slots = [*(slot for part in parts for slot in part.slots), *_log_slots(state)]
    layout = snapshot.totals.layout
    if layout:
        slots += _signal_slots(snapshot, layout, query)
    views = _view_names(slots)
    choices = _choices(state, parts)
    view = query["view"] if query.get("view") in views else _default_view(state, views)

    def place_of(name: str) -> int | None:
        return choices[name].index(query[name]) if query.get(name) in choices[name] else None

    condition = query["condition"] if query.get("condition") in choices["condition"] else None
    selection = select(state, parts, view, Choice(condition, place_of("channel"), place_of("frequency")))
    chosen = {
        "condition": selection.condition,
        "channel": choices["channel"][selection.channel] if choices["channel"] else "",
        "frequency": choices["frequency"][selection.frequency] if choices["frequency"] else "",
    }
    have = query.get("have", "").split(",")
    panels, remarks = _panels(state, [slot for slot in slots if slot.view == view], selection, have)
    if view in (SET_UP, SIGNAL):
        choices |= {"condition": [], "frequency": []}
    return {
        "status": to_json(status(state, for_gelling=view == SET_UP)),
        "conclusions": None if state.run.blind or view == SET_UP else _conclusions(state),
        "views": views,
        "view": view,
        "choices": choices,
        "chosen": chosen,
        "marked_bad": snapshot.marked_bad,
        "panels": panels,
        "remarks": remarks,
    }
