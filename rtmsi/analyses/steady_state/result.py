"""The steady-state result: one verdict over all channels, and the statistics of each channel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import Question, Results
from rtmsi.analyses.steady_state.running import ConditionSums, SteadyStates, driven_frequencies, sums_by_condition
from rtmsi.engine.snapshot import Totals


@dataclass(frozen=True)
class Detection:
    """Of one condition and stimulus frequency, over all channels and harmonics."""

    condition: str
    frequency: float
    driven: bool  # or else this frequency is a control for this condition
    n: int
    overlapping: int  # kept trials that were skipped, since they share samples with the one before
    detected: bool
    detected_at: int | None
    reason: str | None  # why the verdict is withheld
    log10_evidence: float
    best_channel: str
    f_ratio: float  # on the best channel, like the next
    phase_concentration: float


@dataclass(frozen=True)
class ChannelResponse:
    condition: str
    channel: str
    frequency: float
    harmonic: int
    n: int
    unit: str
    f_ratio: float
    f_p: float
    t2circ: float
    t2circ_p: float
    amplitude: float
    power_db: float
    phase_concentration: float
    rayleigh_p: float
    phase_deg: float
    phase_ci_deg: float
    power_ratio: float
    log10_evidence: float
    detected: bool  # for this channel alone
    detected_at: int | None


def detections(totals: Totals) -> Iterator[Detection]:
    if not totals.layout:
        return
    conditions = sums_by_condition(totals)
    for condition in totals.in_order(conditions):
        sums = conditions[condition]
        for column, item in enumerate(sums.bins):
            if item.harmonic > 1:
                continue
            pooled, best = sums.pooled[item.fundamental], int(np.argmax(sums.evidence.log_evidence[:, column]))
            yield Detection(
                condition=condition,
                frequency=item.frequency,
                driven=item.fundamental in driven_frequencies(totals.plan, condition),
                n=sums.n,
                overlapping=sums.overlapping,
                detected=sums.detected_at(item) is not None,
                detected_at=sums.detected_at(item),
                reason=sums.withheld(item),
                log10_evidence=float(pooled.log_evidence) / math.log(10),
                best_channel=totals.layout.names[best],
                f_ratio=float(sums.f_ratio.value[best, column]),
                phase_concentration=float(sums.phase.value[best, column]),
            )


def channel_responses(totals: Totals) -> Iterator[ChannelResponse]:
    states = totals.state(SteadyStates)
    if not states or not totals.layout:
        return
    names, units = totals.layout.names, totals.layout.units
    shape = (len(names), len(states.bins))
    for condition in filter(states.spec.covers, totals.tallies):
        # With no kept trial the rows still stand, with nothing in them.
        sums = states.conditions.get(condition) or ConditionSums(states.bins, 0.0)
        amplitude = np.abs(sums.f_ratio.mean)
        arrays = {
            "n": sums.f_ratio.counts,
            "f_ratio": sums.f_ratio.value,
            "f_p": sums.f_ratio.p,
            "t2circ": sums.t2circ.value,
            "t2circ_p": sums.t2circ.p,
            "amplitude": amplitude,
            "power_db": 20 * np.log10(np.where(amplitude > 0, amplitude, np.nan)),
            "phase_concentration": sums.phase.value,
            "rayleigh_p": sums.phase.rayleigh_p,
            "phase_deg": np.degrees(sums.phase.direction),
            "phase_ci_deg": np.degrees(sums.phase.direction_ci),
            "power_ratio": sums.power.value,
            "log10_evidence": sums.evidence.log_evidence / math.log(10),
        }
        statistics = {name: np.broadcast_to(values, shape).tolist() for name, values in arrays.items()}
        is_clear = np.array([not sums.interference.problem(item) for item in sums.bins])
        decided_at = np.broadcast_to(sums.by_channel.decided_at * is_clear, shape).tolist()
        for row, column in np.ndindex(shape):
            yield ChannelResponse(
                condition=condition,
                channel=names[row],
                frequency=states.bins[column].frequency,
                harmonic=states.bins[column].harmonic,
                unit=units[row],
                detected=decided_at[row][column] > 0,
                detected_at=decided_at[row][column] or None,
                **{name: values[row][column] for name, values in statistics.items()},
            )


def questions(results: Results) -> Iterator[Question]:
    totals = results.totals
    if not (states := totals.state(SteadyStates)):
        return
    for condition in filter(states.spec.covers, totals.tallies):
        sums = states.conditions.get(condition) or ConditionSums(states.bins, 0.0)
        for item in (item for item in states.bins if item.harmonic == 1):
            yield Question(
                f"steady_state:{condition}:{item.frequency:g}",
                "response",
                f"{condition} has a phase-locked response at {item.frequency:g} Hz.",
                float(sums.pooled[item.fundamental].p),
                sums.withheld(item),
                sequential=True,
                primary=item.fundamental in driven_frequencies(totals.plan, condition),
            )
