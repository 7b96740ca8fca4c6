"""One view of the live page: which of its panels are shown, where, and which are drawn anew."""

import zlib
from collections.abc import Sequence

from rtmsi.analyses.page_parts import Selection, Slot
from rtmsi.figures.colors import ConditionColors
from rtmsi.figures.plots import Panel
from rtmsi.figures.readable_names import ReadableNames
from rtmsi.views import grid
from rtmsi.views.monitor_state import MonitorState

_ROLES = ("owner", "guest", "filler")  # in the order in which they get their cells
_KINDS = ("figure", "table", "traces", "electrodes", "todo", "text")  # a panel has its content under one of these keys


def _content_key(state: MonitorState, slot: Slot, slot_name: str, selection: Selection) -> str:
    """Return a checksum of all that a panel depends on. While that stays the same, it need not be drawn anew."""
    tests = None
    if slot.tested and state.tests:
        tests = (state.tests.version, state.tests.provisional)
    inputs = (slot_name, selection, state.snapshot.totals.version, tests, slot.changes_with, state.run.ended)
    checksum = zlib.crc32(repr(inputs).encode())
    return f"{checksum:x}"


def _drawn(state: MonitorState, slot: Slot, selection: Selection) -> Panel:
    totals = state.snapshot.totals
    panel = slot.draw(state.results, selection)
    panel = ConditionColors(totals.conditions, totals.plan.paradigm).in_panel(panel)
    panel = ReadableNames(totals.plan.paradigm).in_panel(panel)
    tests = state.tests
    if slot.tested and tests and tests.trials < len(totals.trials):
        note = f"Tested on the first {tests.trials} trials. {panel.get('note', '')}"
        panel = panel | {"note": note.strip()}
    kind = next(kind for kind in _KINDS if kind in panel)
    return panel | {"kind": kind}


def _why_empty(state: MonitorState, waiting_for: str) -> str:
    trials = state.snapshot.totals.trials
    if trials and all(trial.rejected for trial in trials):
        return "No trial has been kept. The Log says why."
    if state.run.ended and not state.is_computing:
        return "This run left nothing to show here."
    return waiting_for


def _laid_out(by_area: dict[grid.Area, Panel]) -> list[Panel]:
    """Return the panels in reading order, each with the area that it has grown into."""
    areas = sorted(by_area)
    panels = []
    for area, grown in zip(areas, grid.filled(areas), strict=True):
        panels.append(by_area[area] | {"area": grown.css})
    return panels


def view_panels(
    state: MonitorState, slots: Sequence[Slot], selection: Selection, keys_on_page: Sequence[str]
) -> tuple[list[Panel], list[str]]:
    """Return a view's panels in reading order, and a remark for each that cannot be shown.

    The first to ask for a cell gets it, unless it has nothing to show. One that is on the page comes without content.
    """
    placed: dict[grid.Area, Panel] = {}
    absent: list[Panel] = []
    for slot in sorted(slots, key=lambda slot: _ROLES.index(slot.role)):
        area = grid.asked_by(slot)
        if any(area.cells & taken.cells for taken in placed):
            continue
        name = f"{slot.view} {slot.cell} {slot.role}"
        key = _content_key(state, slot, name, selection)
        content = {} if key in keys_on_page else _drawn(state, slot, selection)
        if "absent" in content:
            absent.append(content)
        else:
            placed[area] = {"id": name, "key": key, "stale": slot.tested and state.is_computing, **content}

    remarks = [panel["remark"] for panel in absent if "remark" in panel]
    remarks = list(dict.fromkeys(remarks))
    if placed:
        return _laid_out(placed), remarks
    text = " ".join(remarks) or _why_empty(state, absent[0]["text"])
    message = {"id": "message", "key": "", "stale": False, "kind": "text", "title": "", "text": text}
    return _laid_out({grid.Area(row=0, column=0, rows=1, columns=1): message}), []
