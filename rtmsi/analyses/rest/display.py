"""The spectra of rest in the terminal and the reports."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.page_parts import Select
from rtmsi.analyses.protocol import CheckLine, GroupResult, Person, Results, Sections
from rtmsi.analyses.rest.result import RestSpectrum, spectra
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.colors import color
from rtmsi.figures.plots import Panel, axis, figure, line
from rtmsi.figures.tables import Table, number

_METHOD = (
    "Spectra of rest were the median over 2 s parts with a Hann window, corrected for the median's bias. "
    "Alpha power was their sum from 8 to 13 Hz."
)


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if not plan.paradigm:
        return
    names = [name for name, block in plan.paradigm.blocks.items() if block.duration]
    if names:
        yield CheckLine("Rest", f"the spectrum of {', '.join(names)}")


def _by_block(rows: Sequence[RestSpectrum]) -> dict[str, list[RestSpectrum]]:
    """Group the spectra by block. Only the first kind of channel is kept, since others have another unit."""
    by_block = defaultdict(list)
    for row in rows:
        if row.unit == rows[0].unit:
            by_block[row.block].append(row)
    return by_block


def table(rows: Sequence[RestSpectrum]) -> Table:
    """Return each block's channel with the most alpha power."""
    cells = []
    for block, channels in _by_block(rows).items():
        strongest = max(channels, key=lambda row: row.alpha_power)
        peak = f"{strongest.alpha_peak_hz:g}" if strongest.alpha_peak_hz else "none"
        power = f"{number(strongest.alpha_power, 1)} {strongest.unit}²"
        cells.append([block, f"{strongest.seconds:g}", strongest.channel, peak, power])
    return Table("Rest", ("Block", "Seconds kept", "Most alpha on", "Its peak (Hz)", "Its power"), cells)


def _spectrum_figure(title: str, rows: Sequence[RestSpectrum]) -> Panel:
    """Draw the mean of each block's spectra, in dB."""
    traces = []
    for block, of_block in _by_block(rows).items():
        # People's spectra can end at different frequencies.
        shared_bins = min(len(row.density) for row in of_block)
        hz = of_block[0].frequencies[:shared_bins]
        densities = [row.density[:shared_bins] for row in of_block]
        decibels = 10 * np.log10(np.maximum(densities, 1e-12))
        traces.append(line(hz, decibels.mean(axis=0), block, color(block)))
    y_title = f"dB re 1 {rows[0].unit}²/Hz"
    return figure(title, traces, xaxis=axis("Frequency (Hz)"), yaxis=axis(y_title), showlegend=True)


def report(results: Results, _: Select) -> Sections:
    rows = spectra(results.totals)
    if not rows:
        return {}
    return {"Rest": [table(rows), _spectrum_figure("Rest · mean over channels", rows)]}


def methods(results: Results) -> list[str]:
    return [_METHOD] if spectra(results.totals) else []


def over_people(people: Sequence[Person]) -> GroupResult | None:
    """Draw the group's mean spectra, and pass on each person's rows."""
    rows = []
    json_rows = []
    for person in people:
        for json_row in person.json.get("rest_spectra", ()):
            rows.append(RestSpectrum(**json_row))
            json_rows.append({"subject": person.subject, **json_row})
    if not rows:
        return None
    panel = _spectrum_figure("Rest · mean over people and channels", rows)
    return GroupResult(rows={}, figures=[panel], each_person={"rest_spectra": json_rows}, methods=[_METHOD])
