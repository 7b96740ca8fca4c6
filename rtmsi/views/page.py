"""All that the live page shows at one moment: its status, conclusions, menus and the panels of one view."""

from collections.abc import Mapping, Sequence
from typing import Any

from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Selection, Slot
from rtmsi.analyses.results import to_json
from rtmsi.figures.verdict_words import wording_for
from rtmsi.views import conclusions
from rtmsi.views.controls import Query
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.page_panels import view_panels
from rtmsi.views.page_slots import LOG, SET_UP, log_slots, signal_slots
from rtmsi.views.selection import SIGNAL, page_parts, select
from rtmsi.views.status import status

_Menus = Mapping[str, list[str]]  # the options of the menus "condition", "channel" and "frequency"


def _all_slots(state: MonitorState, parts: Sequence[PagePart], query: Query) -> list[Slot]:
    slots: list[Slot] = []
    for part in parts:
        slots += part.slots
    slots += log_slots(state)
    layout = state.snapshot.totals.layout
    if layout:
        slots += signal_slots(state.snapshot, layout, query)
    return slots


def _view_names(state: MonitorState, slots: Sequence[Slot]) -> list[str]:
    """Return the views that have a panel of their own. Those of the analyses come between the signal and the log."""
    totals = state.snapshot.totals
    owned = [slot.view for slot in slots if slot.role == "owner"]
    if totals.layout and not state.run.blind:  # Any signal has evoked responses for the overview.
        owned.append(OVERVIEW)
    if state.run.ended and totals.trials:  # The cap needs no more gel, and a page that shows it turns to the results.
        owned = [name for name in owned if name != SET_UP]
    names = [name for name in (SET_UP, OVERVIEW, SIGNAL) if name in owned]
    for name in owned:
        if name not in names and name != LOG:
            names.append(name)
    return [*names, LOG]


def _shown_view(state: MonitorState, views: Sequence[str], query: Query) -> str:
    """Return the view that the user chose. Without one, the page turns from the cap to the results with trial 1."""
    if query.get("view") in views:
        return query["view"]
    if views[0] == SET_UP and state.snapshot.totals.trials:
        return views[1]
    return views[0]


def _menus(state: MonitorState, parts: Sequence[PagePart]) -> dict[str, list[str]]:
    totals = state.snapshot.totals
    frequencies = []
    for part in parts:
        frequencies += [f"{hz:g}" for hz in part.frequencies]
    return {
        "condition": [] if state.run.blind else list(totals.tallies),
        "channel": totals.layout.names if totals.layout else [],
        "frequency": frequencies,
    }


def _users_choice(menus: _Menus, query: Query) -> Choice:
    """Return what the query picks from the menus. Anything that is not on them counts as no choice."""

    def index_in(menu: str) -> int | None:
        if query.get(menu) not in menus[menu]:
            return None
        return menus[menu].index(query[menu])

    condition = query.get("condition")
    if condition not in menus["condition"]:
        condition = None
    return Choice(condition, channel=index_in("channel"), frequency=index_in("frequency"))


def _selected_options(menus: _Menus, selection: Selection) -> dict[str, str]:
    channels = menus["channel"]
    frequencies = menus["frequency"]
    return {
        "condition": selection.condition,
        "channel": channels[selection.channel] if channels else "",
        "frequency": frequencies[selection.frequency] if frequencies else "",
    }


def _conclusions(state: MonitorState) -> dict[str, object]:
    if state.is_computing and not state.concluded:
        summary = "The tests on all trials are being computed, and may add to this."
    else:
        summary = f"{conclusions.summary(state.conclusions, state.run.ended)} All below is exploratory."
    details = "\n".join([*conclusions.sizes(state.conclusions), *conclusions.withheld(state.conclusions)])
    return {"sentences": conclusions.sentences(state.conclusions), "summary": summary, "details": details}


def page_state(state: MonitorState, query: Query) -> dict[str, Any]:
    """Return what the page is to show. `query` holds its choices, and in `have` the keys of the panels that it has."""
    parts = page_parts(state)
    slots = _all_slots(state, parts, query)
    views = _view_names(state, slots)
    view = _shown_view(state, views, query)

    menus = _menus(state, parts)
    selection = select(state, parts, view, _users_choice(menus, query))
    selected_options = _selected_options(menus, selection)
    if view in (SET_UP, SIGNAL):
        menus |= {"condition": [], "frequency": []}

    view_slots = [slot for slot in slots if slot.view == view]
    keys_on_page = query.get("have", "").split(",")
    is_gelling = view == SET_UP and not state.run.ended
    hides_conclusions = state.run.blind or is_gelling
    with wording_for(is_running=not state.run.ended):
        panels, remarks = view_panels(state, view_slots, selection, keys_on_page)
        conclusions_in_words = None if hides_conclusions else _conclusions(state)
    return {
        "status": to_json(status(state, for_gelling=view == SET_UP)),
        "conclusions": conclusions_in_words,
        "views": views,
        "view": view,
        "choices": menus,
        "chosen": selected_options,
        "marked_bad": state.snapshot.marked_bad,
        "panels": panels,
        "remarks": remarks,
    }
