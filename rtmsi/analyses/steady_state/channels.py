"""The steady-state statistics of each channel."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rtmsi.analyses.steady_state.result import ChannelResponse
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals


def _statistics(sums: ConditionSums) -> dict[str, Any]:
    """Return arrays of channels × bins, by their field in `ChannelResponse`. With no trial they are single values."""
    amplitude = np.abs(sums.f_ratio.mean)
    positive_amplitude = np.where(amplitude > 0, amplitude, np.nan)
    return {
        "n": sums.f_ratio.counts,
        "f_ratio": sums.f_ratio.value,
        "f_p": sums.f_ratio.p,
        "t2circ": sums.t2circ.value,
        "t2circ_p": sums.t2circ.p,
        "amplitude": amplitude,
        "pattern": sums.patterns,
        "power_db": 20 * np.log10(positive_amplitude),
        "phase_concentration": sums.phase.value,
        "rayleigh_p": sums.phase.rayleigh_p,
        "phase_deg": np.degrees(sums.phase.direction),
        "phase_ci_deg": np.degrees(sums.phase.direction_ci),
        "power_ratio": sums.power.value,
        "log10_evidence": sums.evidence.log_evidence / math.log(10),
    }


def _responses_of(condition: str, sums: ConditionSums, layout: Layout) -> Iterator[ChannelResponse]:
    names = layout.names
    units = layout.units
    shape = (len(names), len(sums.bins))

    def as_lists(values: Any) -> Any:
        return np.broadcast_to(values, shape).tolist()

    statistics = {field: as_lists(values) for field, values in _statistics(sums).items()}
    decided_at = as_lists(np.where(sums.is_free_of_interference, sums.by_channel.decided_at, 0))
    low = as_lists(sums.amplitude.low)
    high = as_lists(sums.amplitude.high)
    for channel, column in np.ndindex(shape):
        fourier_bin = sums.bins[column]
        numbers = {field: values[channel][column] for field, values in statistics.items()}
        yield ChannelResponse(
            condition=condition,
            channel=names[channel],
            frequency=fourier_bin.frequency,
            harmonic=fourier_bin.harmonic,
            intermodulation=fourier_bin.term or None,
            unit=units[channel],
            amplitude_ci=(low[channel][column], high[channel][column]),
            detected=decided_at[channel][column] > 0,
            detected_at=decided_at[channel][column] or None,
            **numbers,
        )


def channel_responses(totals: Totals) -> Iterator[ChannelResponse]:
    """Yield a row for each condition, channel and frequency. A condition with no kept trial has empty rows."""
    states = totals.state(SteadyStates)
    if not states or not totals.layout:
        return
    for condition in totals.tallies:
        if states.spec.covers(condition):
            sums = states.conditions.get(condition) or ConditionSums(states.bins)
            yield from _responses_of(condition, sums, totals.layout)
