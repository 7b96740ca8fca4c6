"""Each person's steady-state responses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.steady_state.channels import channel_responses
from rtmsi.analyses.steady_state.detection import detections
from rtmsi.figures.people import people_figure
from rtmsi.figures.tables import Table, estimate_in_words
from rtmsi.stats.groups import mean_with_interval

_NOTE = "Each is of that person's best channel, so noise alone gives an amplitude above 0."


class SteadyResponse(NamedTuple):
    name: str  # its condition and frequency
    condition: str
    detected: bool
    amplitude: float  # on the best channel
    unit: str


@dataclass(frozen=True)
class SteadyResponses:
    rows: list[SteadyResponse]


def keep(results: Results) -> SteadyResponses:
    """Return a person's response at each frequency that a condition drives."""
    fundamentals = {}
    for row in channel_responses(results.totals):
        if row.harmonic == 1:
            fundamentals[row.condition, row.frequency, row.channel] = row

    responses = []
    for detection in detections(results.totals):
        best = fundamentals.get((detection.condition, detection.frequency, detection.best_channel))
        if detection.driven and best:
            name = f"{detection.condition}, {detection.frequency:g} Hz"
            response = SteadyResponse(
                name, detection.condition, detected=detection.detected, amplitude=best.amplitude, unit=best.unit
            )
            responses.append(response)
    return SteadyResponses(responses)


def _by_unit_and_name(people: Sequence[Person]) -> dict[str, dict[str, dict[str, SteadyResponse]]]:
    """Return everyone's responses by their unit, then by their name, and then by subject."""
    by_unit: dict[str, dict[str, dict[str, SteadyResponse]]] = {}
    for person in people:
        responses = person.of(SteadyResponses)
        if not responses:
            continue
        for response in responses.rows:
            by_name = by_unit.setdefault(response.unit, {})
            by_subject = by_name.setdefault(response.name, {})
            by_subject[person.subject] = response
    return by_unit


def _table_row(name: str, unit: str, by_subject: Mapping[str, SteadyResponse]) -> list[str]:
    responses = by_subject.values()
    detected = sum(response.detected for response in responses)
    mean, interval = mean_with_interval([response.amplitude for response in responses])
    return [name, f"{detected} of {len(responses)} people", estimate_in_words(mean, interval, unit)]


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    """Describe the group's responses. Nothing is tested, since each person has a verdict of their own."""
    cells = []
    figures = []
    for unit, by_name in _by_unit_and_name(people).items():
        amplitudes = {}
        conditions = {}
        for name, by_subject in by_name.items():
            amplitudes[name] = {subject: response.amplitude for subject, response in by_subject.items()}
            conditions[name] = next(iter(by_subject.values())).condition
            cells.append(_table_row(name, unit, by_subject))
        quantity = f"Amplitude ({unit})"
        figures.append(people_figure("Steady-state amplitude", amplitudes, quantity, _NOTE, conditions=conditions))
    if not cells:
        return None
    table = Table("Steady state", ("Response", "Detected in", "Amplitude (95% interval)"), cells, _NOTE)
    return GroupResult({}, [table], person_figures=figures)
