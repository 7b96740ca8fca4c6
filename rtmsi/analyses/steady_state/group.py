"""Each person's steady-state responses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.steady_state.result import channel_responses, detections
from rtmsi.figures.people import people_figure
from rtmsi.figures.tables import Table, estimate_in_words
from rtmsi.stats.groups import mean_with_interval

_NOTE = "Each is of that person's best channel, so noise alone gives an amplitude above 0."


class SteadyResponse(NamedTuple):
    name: str  # its condition and frequency
    detected: bool
    amplitude: float  # on the best channel
    unit: str


@dataclass(frozen=True)
class SteadyResponses:
    rows: list[SteadyResponse]


def keep(results: Results) -> SteadyResponses:
    channels = {
        (row.condition, row.frequency, row.channel): row
        for row in channel_responses(results.totals)
        if row.harmonic == 1
    }
    rows = []
    for row in detections(results.totals):
        if row.driven and (best := channels.get((row.condition, row.frequency, row.best_channel))):
            rows.append(
                SteadyResponse(f"{row.condition}, {row.frequency:g} Hz", row.detected, best.amplitude, best.unit)
            )
    return SteadyResponses(rows)


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    """It tests nothing: each person has a verdict of their own."""
    by_unit: dict[str, dict[str, dict[str, SteadyResponse]]] = defaultdict(lambda: defaultdict(dict))
    for person in people:
        kept = person.of(SteadyResponses)
        if not kept:
            continue
        for row in kept.rows:
            by_unit[row.unit][row.name][person.subject] = row
    cells = []
    figures = []
    for unit, by_name in by_unit.items():
        amplitudes = {
            name: {subject: row.amplitude for subject, row in by_subject.items()}
            for name, by_subject in by_name.items()
        }
        figures.append(people_figure("Steady-state amplitude", amplitudes, f"Amplitude ({unit})", _NOTE))
        for name, by_subject in by_name.items():
            mean = estimate_in_words(*mean_with_interval(list(amplitudes[name].values())), unit)
            cells.append(
                [name, f"{sum(row.detected for row in by_subject.values())} of {len(by_subject)} people", mean]
            )
    table = Table("Steady state", ("Response", "Detected in", "Amplitude (95% interval)"), cells, _NOTE)
    return GroupResult({}, [table], person_figures=figures) if cells else None
