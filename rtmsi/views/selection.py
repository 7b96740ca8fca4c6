"""Which condition, channel and frequency a view shows: what the user chose, or else what it was likely opened for."""

from collections.abc import Sequence

from rtmsi.analyses import analyses_of
from rtmsi.analyses.page_parts import Choice, PagePart, Selection
from rtmsi.views.monitor_state import MonitorState

SIGNAL = "Signal"


def page_parts(state: MonitorState) -> list[PagePart]:
    return (
        []
        if state.run.blind
        else [analysis.page(state.results) for analysis in analyses_of(state.snapshot.totals.plan)]
    )


def _filled(choice: Choice, suggested: Choice) -> Choice:
    return Choice._make(other if chosen is None else chosen for chosen, other in zip(choice, suggested, strict=True))


def _first_faulty_channel(state: MonitorState) -> int:
    statuses = state.snapshot.signal.status if state.snapshot.signal else []
    return next((k for k, status in enumerate(statuses) if status not in ("good", "marked_bad")), 0)


def select(state: MonitorState, parts: Sequence[PagePart], view: str, choice: Choice) -> Selection:
    results = state.results
    is_auto = choice.channel is None
    if view == SIGNAL:
        choice = _filled(choice, Choice(channel=_first_faulty_channel(state)))
    suggestions = [suggestion for part in parts if (suggestion := part.strongest(results, view, choice))]
    if suggestions:
        choice = _filled(choice, min(suggestions, key=lambda suggestion: suggestion.rank).choice)
    for part in parts:
        choice = part.default(results, choice)
    condition = choice.condition or next(iter(results.totals.tallies), "")
    return Selection("" if state.run.blind else condition, choice.channel or 0, choice.frequency or 0, is_auto)
