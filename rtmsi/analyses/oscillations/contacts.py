"""Mercier's counts: what each test found on each channel and in each band, and the share of channels over people."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.additive.result import channel_rows
from rtmsi.analyses.oscillations.all_trials import rows_by_condition
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.results import merged
from rtmsi.analyses.shared.bands import BandEffect
from rtmsi.engine.layout import Layout
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import PALETTE, Panel, axis, figure, label, series
from rtmsi.figures.tables import Table, capitalized

_NOTE = "By the published tests with FDR on each channel, so this is no verdict."
_TITLES = {"baseline": "against the baseline", "maximum": "maximum model", "additive": "additive model"}
_WORDS = {"erp": "ERP", "phase_concentration": "phase concentration", "power": "power"}
_MOST_MAPS = 12


@dataclass(frozen=True)
class BandRow:
    condition: str
    channel: str
    effect: BandEffect = merged()


@dataclass(frozen=True)
class ChannelShare:
    """The mean over people of the share of their channels."""

    test: str
    measure: str
    band: str | None
    condition: str
    people: int
    channels: int  # of all of them
    above: float
    below: float


@dataclass(frozen=True)
class Contacts:
    rows: list[BandRow]
    layout: Layout


def band_rows(results: Results) -> list[BandRow]:
    changes = [(row.condition, row.channel, row.change) for rows in rows_by_condition(results).values() for row in rows]
    rows = [BandRow(name, channel, effect) for name, channel, change in changes if change for effect in change.effects]
    for row in channel_rows(results):
        rows += [
            BandRow(row.redundant, row.channel, effect) for effect in (row.published.effects if row.published else ())
        ]
    return rows


def shares(people: Sequence[Sequence[BandRow]]) -> list[ChannelShare]:
    directions: dict[tuple[str, str, str | None, str], dict[int, list[str | None]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for k, rows in enumerate(people):
        for row in rows:
            directions[row.effect.test, row.effect.measure, row.effect.band, row.condition][k].append(
                row.effect.direction
            )
    found = []
    for key, by_person in directions.items():
        above, below = (
            float(np.mean([own.count(way) / len(own) for own in by_person.values()])) for way in ("above", "below")
        )
        found.append(ChannelShare(*key, len(by_person), sum(map(len, by_person.values())), above, below))
    return found


def _name(share: ChannelShare) -> str:
    return "ERP" if share.band is None else f"{capitalized(_WORDS[share.measure])}, {share.band}"


def share_table(found: Sequence[ChannelShare]) -> Table:
    columns = list(dict.fromkeys((share.test, share.condition) for share in found))
    cells: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
    for share in found:
        text = f"{share.above:.0%}" + (
            f" / {share.below:.0%}" if share.test != "baseline" or share.measure == "power" else ""
        )
        cells[_name(share)][share.test, share.condition] = text
    header = ["Measure", *(name if test == "baseline" else f"{name}, {_TITLES[test]}" for test, name in columns)]
    rows = [[name, *(by_column.get(column, "–") for column in columns)] for name, by_column in cells.items()]
    note = f"Larger / smaller than the baseline, or than what the model expects. {_NOTE}"
    return Table("Share of channels with an effect", header, rows, note)


def share_figures(found: Sequence[ChannelShare]) -> list[Panel]:
    """The ERP and the phase concentration in each band, for each test."""
    figures = []
    for test, title in _TITLES.items():
        bars: dict[str, dict[str, float]] = defaultdict(dict)
        for share in found:
            if share.test == test and share.measure != "power":
                ways = {"": share.above} if test == "baseline" else {" larger": share.above, " smaller": share.below}
                for way, value in ways.items():
                    bars[share.condition + way][share.band or "ERP"] = 100 * value
        data = [
            {
                "type": "bar",
                "name": label(name),
                "x": list(map(label, values)),
                "y": series(list(values.values())),
                "marker": {"color": PALETTE[k % len(PALETTE)]},
            }
            for k, (name, values) in enumerate(bars.items())
        ]
        if data:
            xaxis = axis("The ERP, and phase concentration by band", type="category")
            panel = figure(
                f"Share of channels · {title}",
                data,
                xaxis=xaxis,
                yaxis=axis("Channels (%)", rangemode="tozero"),
                showlegend=True,
            )
            figures.append(panel | {"note": _NOTE})
    return figures


def contact_maps(kept: Contacts, whose: str = "") -> list[Panel]:
    """For the maximum model's phase concentration, in each band. A channel with no effect shows as 0."""
    peaks: dict[tuple[str, str | None], dict[str, float]] = defaultdict(dict)
    for row in kept.rows:
        if (row.effect.test, row.effect.measure) == ("maximum", "phase_concentration"):
            peaks[row.condition, row.effect.band][row.channel] = row.effect.peak or 0.0
    figures = []
    for (name, band), by_channel in peaks.items():
        values = np.array([by_channel.get(channel, 0.0) for channel in kept.layout.names])
        title = f"{whose}Maximum model · {name}, {band}"
        figures.append(
            value_map(title, kept.layout, values, "Gain in concentration", "0 to 1", None, True, 0.1) | {"note": _NOTE}
        )
    return figures


def keep(results: Results) -> Contacts | None:
    rows = band_rows(results)
    return Contacts(rows, results.totals.layout) if rows and results.totals.layout else None


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    """It describes any number of people. For patients these are the main figures."""
    everyone: Mapping[str, Contacts] = {person.subject: kept for person in people if (kept := person.of(Contacts))}
    if not everyone:
        return None
    found = shares([kept.rows for kept in everyone.values()])
    patients = {subject: kept for subject, kept in everyone.items() if "ieeg" in kept.layout.kinds}
    maps = [panel for subject, kept in patients.items() for panel in contact_maps(kept, f"{subject}: ")]
    return GroupResult(
        rows={"channel_shares": found},
        tables=[share_table(found)],
        main_figures=share_figures(found) if patients else [],
        figures=[] if patients else share_figures(found),
        person_figures=maps[:_MOST_MAPS],
        methods=["Each published test's share of channels with an effect was averaged over people."],
    )
