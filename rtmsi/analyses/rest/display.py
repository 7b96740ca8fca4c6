"""The spectra of rest in the terminal and the reports."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rtmsi.analyses.page_parts import Select
from rtmsi.analyses.protocol import CheckLine, GroupResult, Person, Results, Sections
from rtmsi.analyses.rest.result import RestSpectrum, spectra
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import PALETTE, Panel, axis, figure, line
from rtmsi.figures.tables import Table, number

_METHOD = (
    "Spectra of rest were the median over 2 s parts with a Hann window, corrected for the median's bias. "
    "Alpha power was their sum from 8 to 13 Hz."
)


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    names = [name for name, block in plan.paradigm.blocks.items() if block.duration] if plan.paradigm else []
    if names:
        yield CheckLine("Rest", f"the spectrum of {', '.join(names)}")


def _by_block(rows: Sequence[RestSpectrum]) -> dict[str, list[RestSpectrum]]:
    """Of the first kind of channel, since others have another unit."""
    alike = [row for row in rows if row.unit == rows[0].unit]
    return {block: [row for row in alike if row.block == block] for block in dict.fromkeys(r.block for r in alike)}


def table(rows: Sequence[RestSpectrum]) -> Table:
    cells = []
    for block, own in _by_block(rows).items():
        best = max(own, key=lambda row: row.alpha_power)
        peak = f"{best.alpha_peak_hz:g}" if best.alpha_peak_hz else "none"
        cells.append([block, f"{best.seconds:g}", best.channel, peak, f"{number(best.alpha_power, 1)} {best.unit}²"])
    return Table("Rest", ("Block", "Seconds kept", "Most alpha on", "Its peak (Hz)", "Its power"), cells)


def _spectrum_figure(title: str, blocks: Mapping[str, Sequence[RestSpectrum]]) -> Panel:
    data = []
    for k, (block, rows) in enumerate(blocks.items()):
        count = min(len(row.density) for row in rows)
        decibels = 10 * np.log10(np.maximum([row.density[:count] for row in rows], 1e-12))
        data.append(line(rows[0].frequencies[:count], decibels.mean(axis=0), block, PALETTE[k % len(PALETTE)]))
    unit = next(iter(blocks.values()))[0].unit
    return figure(title, data, xaxis=axis("Frequency (Hz)"), yaxis=axis(f"dB re 1 {unit}²/Hz"), showlegend=True)


def report(results: Results, select: Select) -> Sections:
    rows = spectra(results.totals)
    return {"Rest": [table(rows), _spectrum_figure("Rest · mean over channels", _by_block(rows))]} if rows else {}


def methods(results: Results) -> list[str]:
    return [_METHOD] if spectra(results.totals) else []


def over_people(people: Sequence[Person]) -> GroupResult | None:
    each = [{"subject": one.subject, **row} for one in people for row in one.json.get("rest_spectra", ())]
    rows = [RestSpectrum(**row) for one in people for row in one.json.get("rest_spectra", ())]
    if not rows:
        return None
    panel = _spectrum_figure("Rest · mean over people and channels", _by_block(rows))
    return GroupResult({}, figures=[panel], each_person={"rest_spectra": each}, methods=[_METHOD])
