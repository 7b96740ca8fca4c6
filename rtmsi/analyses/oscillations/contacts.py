"""Mercier's counts: what each test found on each channel and in each band, and the share of channels over people."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.additive.result import channel_rows
from rtmsi.analyses.oscillations import all_trials
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.results import merged
from rtmsi.analyses.shared.bands import BandEffect
from rtmsi.engine.layout import Layout
from rtmsi.figures.colors import color
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import Panel, Trace, axis, figure, label, series
from rtmsi.figures.tables import Table, capitalized

_NOTE = "By the published tests with FDR on each channel, so this is no verdict."
_TEST_TITLES = {"baseline": "against the baseline", "maximum": "maximum model", "additive": "additive model"}
_MEASURE_WORDS = {"erp": "ERP", "phase_concentration": "phase concentration", "power": "power"}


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
    above: float  # the share with a larger response
    below: float


@dataclass(frozen=True)
class Contacts:
    """What a group keeps of one person."""

    rows: list[BandRow]
    layout: Layout

    @property
    def has_intracranial(self) -> bool:
        return "ieeg" in self.layout.kinds


def band_rows(results: Results) -> list[BandRow]:
    """Return the effects against the baseline, and then those of the additive and the maximum model."""
    rows = []
    for tested in all_trials.rows(results):
        if tested.change:
            rows += [BandRow(tested.condition, tested.channel, effect) for effect in tested.change.effects]
    for paired in channel_rows(results):
        if paired.published:
            rows += [BandRow(paired.redundant, paired.channel, effect) for effect in paired.published.effects]
    return rows


def _mean_share(people: Sequence[Sequence[str | None]], direction: str) -> float:
    """Return the mean share of channels with an effect in this direction, from each person's directions."""
    return float(np.mean([directions.count(direction) / len(directions) for directions in people]))


def shares(people: Sequence[Sequence[BandRow]]) -> list[ChannelShare]:
    """Return the share of channels with an effect, for each test, measure, band and condition."""
    directions_by_key = defaultdict(list)  # people × channels
    for rows in people:
        person_directions = defaultdict(list)
        for row in rows:
            key = (row.effect.test, row.effect.measure, row.effect.band, row.condition)
            person_directions[key].append(row.effect.direction)
        for key, on_channels in person_directions.items():
            directions_by_key[key].append(on_channels)

    return [
        ChannelShare(
            test=test,
            measure=measure,
            band=band,
            condition=condition,
            people=len(directions),
            channels=sum(map(len, directions)),
            above=_mean_share(directions, "above"),
            below=_mean_share(directions, "below"),
        )
        for (test, measure, band, condition), directions in directions_by_key.items()
    ]


def _row_heading(share: ChannelShare) -> str:
    if share.band is None:
        return "ERP"
    return f"{capitalized(_MEASURE_WORDS[share.measure])}, {share.band}"


def _column_heading(test: str, condition: str) -> str:
    if test == "baseline":
        return condition
    return f"{condition}, {_TEST_TITLES[test]}"


def _share_cell(share: ChannelShare) -> str:
    can_be_smaller = share.test != "baseline" or share.measure == "power"
    if can_be_smaller:
        return f"{share.above:.0%} / {share.below:.0%}"
    return f"{share.above:.0%}"


def share_table(channel_shares: Sequence[ChannelShare]) -> Table:
    columns = list(dict.fromkeys((share.test, share.condition) for share in channel_shares))
    cells_by_heading: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
    for share in channel_shares:
        cells_by_heading[_row_heading(share)][share.test, share.condition] = _share_cell(share)

    header = ["Measure"] + [_column_heading(test, condition) for test, condition in columns]
    rows = []
    for heading, cells in cells_by_heading.items():
        rows.append([heading] + [cells.get(column, "–") for column in columns])
    note = f"Larger / smaller than the baseline, or than what the model expects. {_NOTE}"
    return Table("Share of channels with an effect", header, rows, note)


def _percentages(channel_shares: Sequence[ChannelShare], test: str) -> dict[str, dict[str, float]]:
    """Return one test's percentages of channels, by the name of their series and then by band."""
    percentages: dict[str, dict[str, float]] = defaultdict(dict)
    for share in channel_shares:
        if share.test != test or share.measure == "power":
            continue
        band = share.band or "ERP"
        if test == "baseline":
            percentages[share.condition][band] = 100 * share.above
        else:
            percentages[f"{share.condition} larger"][band] = 100 * share.above
            percentages[f"{share.condition} smaller"][band] = 100 * share.below
    return percentages


def _bars(name: str, by_band: Mapping[str, float], hue: str) -> Trace:
    return {
        "type": "bar",
        "name": label(name),
        "x": [label(band) for band in by_band],
        "y": series(list(by_band.values())),
        "marker": {"color": hue},
    }


def share_figures(channel_shares: Sequence[ChannelShare]) -> list[Panel]:
    """Return a bar chart for each test, of the ERP and of the phase concentration in each band."""
    figures = []
    for test, title in _TEST_TITLES.items():
        percentages = _percentages(channel_shares, test)
        if not percentages:
            continue
        panel = figure(
            f"Share of channels · {title}",
            [_bars(name, by_band, color(name)) for name, by_band in percentages.items()],
            xaxis=axis("The ERP, and phase concentration by band", type="category"),
            yaxis=axis("Channels (%)", rangemode="tozero"),
            showlegend=True,
        )
        figures.append(panel | {"note": _NOTE})
    return figures


def contact_maps(contacts: Contacts, title_prefix: str = "") -> list[Panel]:
    """Map the maximum model's phase concentration in each band. A channel with no effect shows as 0."""
    peaks: dict[tuple[str, str | None], dict[str, float]] = defaultdict(dict)
    for row in contacts.rows:
        if row.effect.test == "maximum" and row.effect.measure == "phase_concentration":
            peaks[row.condition, row.effect.band][row.channel] = row.effect.peak or 0.0

    layout = contacts.layout
    figures = []
    for (condition, band), by_channel in peaks.items():
        values = np.array([by_channel.get(channel, 0.0) for channel in layout.names])
        title = f"{title_prefix}Maximum model · {condition}, {band}"
        panel = value_map(title, layout, values, "Gain in concentration", "0 to 1", chosen=None, signed=True, least=0.1)
        figures.append(panel | {"note": _NOTE})
    return figures


def keep(results: Results) -> Contacts | None:
    rows = band_rows(results)
    layout = results.totals.layout
    if not rows or not layout:
        return None
    return Contacts(rows, layout)


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    """Describe the shares of channels in any number of people. For patients these are the main figures."""
    by_subject = {}
    for person in people:
        contacts = person.of(Contacts)
        if contacts:
            by_subject[person.subject] = contacts
    if not by_subject:
        return None

    patients = {subject: contacts for subject, contacts in by_subject.items() if contacts.has_intracranial}
    maps = []
    for subject, contacts in patients.items():
        maps += contact_maps(contacts, f"{subject}: ")
    channel_shares = shares([contacts.rows for contacts in by_subject.values()])
    figures = share_figures(channel_shares)
    return GroupResult(
        rows={"channel_shares": channel_shares},
        tables=[share_table(channel_shares)],
        main_figures=figures if patients else [],
        figures=[] if patients else figures,
        person_figures=maps,
        methods=["Each published test's share of channels with an effect was averaged over people."],
    )
