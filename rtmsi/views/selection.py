"""Which condition, channel and frequency a view shows: what the user chose, or else what it was likely opened for."""

from collections.abc import Sequence

from rtmsi.analyses import analyses_of
from rtmsi.analyses.page_parts import Choice, PagePart, Selection
from rtmsi.views.monitor_state import MonitorState

SIGNAL = "Signal"


def page_parts(state: MonitorState) -> list[PagePart]:
    """Return what each analysis puts on the page. A blind run shows none of it."""
    if state.run.blind:
        return []
    return [analysis.page(state.results) for analysis in analyses_of(state.snapshot.totals.plan)]


def _filled(choice: Choice, suggested: Choice) -> Choice:
    """Fill in from the suggestion what the choice leaves open."""
    return Choice(
        condition=suggested.condition if choice.condition is None else choice.condition,
        channel=suggested.channel if choice.channel is None else choice.channel,
        frequency=suggested.frequency if choice.frequency is None else choice.frequency,
    )


def _first_faulty_channel(state: MonitorState) -> int:
    """Return the first channel that needs attention, or else the first of all."""
    statuses = state.snapshot.signal.status if state.snapshot.signal else []
    for channel, status in enumerate(statuses):
        if status not in ("good", "marked_bad"):
            return channel
    return 0


def select(state: MonitorState, parts: Sequence[PagePart], view: str, choice: Choice) -> Selection:
    """Complete the user's choice: by a faulty channel, then by the view's strongest effect, then by defaults."""
    results = state.results
    channel_is_auto = choice.channel is None
    if view == SIGNAL:
        choice = _filled(choice, Choice(channel=_first_faulty_channel(state)))

    suggestions = []
    for part in parts:
        suggestion = part.strongest(results, view, choice)
        if suggestion:
            suggestions.append(suggestion)
    if suggestions:
        best = min(suggestions, key=lambda suggestion: suggestion.rank)
        choice = _filled(choice, best.choice)

    for part in parts:
        choice = part.default(results, choice)
    condition = choice.condition or next(iter(results.totals.tallies), "")
    return Selection(
        condition="" if state.run.blind else condition,
        channel=choice.channel or 0,
        frequency=choice.frequency or 0,
        channel_is_auto=channel_is_auto,
    )
