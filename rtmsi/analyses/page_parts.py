"""What an analysis puts on the live page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rtmsi.analyses.results import Results
from rtmsi.figures.factor_columns import with_factors
from rtmsi.figures.plots import Panel, table_panel, with_places
from rtmsi.figures.tables import Table

# The views that several analyses share.
OVERVIEW = "Overview"
INTERACTION = "Interaction"
CONTRASTS = "Contrasts"
WAVELETS = "Wavelets"


class Choice(NamedTuple):
    """What the user has picked on the page. A field that is None is left to rtmsi."""

    condition: str | None = None
    channel: int | None = None
    frequency: int | None = None  # a place in the page's list of frequencies


class Selection(NamedTuple):
    """What the panels show: a choice with every field filled in."""

    condition: str = ""
    channel: int = 0
    frequency: int = 0
    channel_is_auto: bool = False  # the user chose none, so a panel may show the one that its own verdict rests on


# Takes a view's name and a choice, and completes the choice as that view would.
Select = Callable[[str, Choice], Selection]

DrawPanel = Callable[[Results, Selection], Panel]


class Suggestion(NamedTuple):
    """What an analysis would like a view to show, where the user has not chosen."""

    choice: Choice
    rank: tuple[float, ...] = ()  # the lowest wins, where several analyses share a view


# An "owner" opens its view. A "guest" shows only in a view that is open, and a "filler" only where a cell stays free.
SlotRole = Literal["owner", "guest", "filler"]


@dataclass(frozen=True)
class Slot:
    """A panel's place in a view, which is a grid of three columns and two rows. Its cells count from 0 along rows."""

    view: str
    cell: int
    draw: DrawPanel
    columns: int = 1  # that it spans, like the rows
    rows: int = 1
    role: SlotRole = "owner"
    tested: bool = False  # it shows a test on all trials, and is drawn anew each time that test has run
    changes_with: object = None  # anything else, beside the trials and the selection, that has it drawn anew


def as_panel(make_table: Callable[[Results], Table]) -> DrawPanel:
    """Return a function that draws this table as a panel, with a column for each of the paradigm's factors."""

    def draw(results: Results, _: Selection) -> Panel:
        table = with_factors(make_table(results), results.totals.plan.paradigm)
        return table_panel(table)

    return draw


@dataclass(frozen=True)
class PagePart:
    """One analysis's panels, and its say in what they show."""

    slots: Sequence[Slot] = ()
    frequencies: Sequence[float] = ()  # that the user can choose from
    # Says where the view of this name has its strongest effect, among what the user's choice leaves open.
    strongest: Callable[[Results, str, Choice], Suggestion | None] = lambda results, view, choice: None
    # Fills in the fields of a choice that are still open after that.
    default: Callable[[Results, Choice], Choice] = lambda results, choice: choice


def _selected_channel(panel: Panel, by_channel: Mapping[str, Panel]) -> str:
    """Return the channel whose panel this is, or "" for one that is of no single channel."""
    for name, of_channel in by_channel.items():
        if of_channel["title"] == panel["title"]:
            return name
    return ""


def on_any_channel(results: Results, draw: DrawPanel, selection: Selection) -> Panel:
    """Return the selected figure for a report, together with every other channel's, which its reader can turn to."""
    panel = draw(results, selection)
    if "figure" not in panel:
        return panel
    layout = results.totals.layout
    names = layout.names if layout else []
    by_channel = {}
    for channel, name in enumerate(names):
        by_channel[name] = draw(results, selection._replace(channel=channel, channel_is_auto=False))
    return with_places(panel, _selected_channel(panel, by_channel), by_channel)
