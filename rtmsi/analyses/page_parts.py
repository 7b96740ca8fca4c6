"""What an analysis puts on the live page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rtmsi.analyses.results import Results
from rtmsi.figures.factor_columns import with_factors
from rtmsi.figures.plots import Panel, table_panel, with_places
from rtmsi.figures.tables import Table

# The views that several analyses share.
OVERVIEW, INTERACTION, CONTRASTS, WAVELETS = "Overview", "Interaction", "Contrasts", "Wavelets"


class Choice(NamedTuple):
    """What the user has picked. None leaves it to rtmsi."""

    condition: str | None = None
    channel: int | None = None
    frequency: int | None = None  # a place in the page's list of frequencies


class Selection(NamedTuple):
    """What the panels show."""

    condition: str = ""
    channel: int = 0
    frequency: int = 0
    channel_is_auto: bool = False  # the user chose none, so a panel may show the one that its own verdict rests on


# Completes a choice as the view of this name would.
Select = Callable[[str, Choice], Selection]


class Suggestion(NamedTuple):
    choice: Choice
    rank: tuple[float, ...] = ()  # the lowest wins, where several analyses share a view


# An "owner" opens its view. A "guest" shows only in a view that is open, and a "filler" only where a cell stays free.
SlotRole = Literal["owner", "guest", "filler"]


@dataclass(frozen=True)
class Slot:
    """A panel's place in a view, which is a grid of three columns and two rows. Its cells count from 0 along rows."""

    view: str
    cell: int
    draw: Callable[[Results, Selection], Panel]
    columns: int = 1
    rows: int = 1
    role: SlotRole = "owner"
    tested: bool = False  # it shows a test on all trials, and is drawn anew when that is
    changes_with: object = None  # anything else, beside the trials and the selection, that has it drawn anew


def as_panel(make: Callable[[Results], Table]) -> Callable[[Results, Selection], Panel]:
    return lambda results, _: table_panel(with_factors(make(results), results.totals.plan.paradigm))


@dataclass(frozen=True)
class PagePart:
    slots: Sequence[Slot] = ()
    frequencies: Sequence[float] = ()  # that the user can choose from
    # Where this view's strongest effect is, among what the choice leaves open.
    strongest: Callable[[Results, str, Choice], Suggestion | None] = lambda results, view, choice: None
    # Fills in what is open even after that.
    default: Callable[[Results, Choice], Choice] = lambda results, choice: choice


def on_any_channel(results: Results, draw: Callable[[Results, Selection], Panel], selection: Selection) -> Panel:
    """For a report: the figure as it is selected, which its reader can turn to any other channel."""
    panel = draw(results, selection)
    names = results.totals.layout.names if results.totals.layout else []
    if "figure" not in panel:
        return panel
    others = {name: draw(results, selection._replace(channel=k, channel_is_auto=False)) for k, name in enumerate(names)}
    here = next((name for name, other in others.items() if other["title"] == panel["title"]), "")
    return with_places(panel, here, others)
