"""Why the evidence for a steady-state response, or for its absence, cannot be trusted."""

import math

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.steady_state.driving import is_control
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums, harmonics_of
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.criteria import MIN_TRIALS
from rtmsi.engine.layout import Layout
from rtmsi.figures.tables import some
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.fourier import Bin
from rtmsi.stats.order import comes_in_blocks
from rtmsi.stats.whole_array import pickup_channel, whitening_filters
from rtmsi.streams.channels import UNITS_PER_EEG_UV

_IN_BLOCKS = Reason(Cause.NOT_INTERLEAVED, "the conditions came in blocks, so their power cannot be compared")
_MIXED_UNITS = Reason(Cause.MIXED_UNITS, "one smallest amplitude cannot serve all channels. Choose those of one kind")
_LOOSE = Reason(
    Cause.LOOSE_PHASE, "the average is small, but single trials have power here, so their phase may be loose"
)
_IN_SHAM = Reason(Cause.SHAM, "the sham condition shows this too, so it may be pickup from the stimulator")
_SHAM_LOG_EVIDENCE = math.log(3)  # This much evidence in the sham condition is a sign of pickup.


def presence_problem(states: SteadyStates, plan: AnalysisPlan, condition: str, frequency: float) -> Reason | None:
    """Return why a condition's power cannot be compared with that of its controls."""
    compared_trials = [name for name in states.order if name == condition or is_control(plan, name, frequency)]
    return _IN_BLOCKS if comes_in_blocks(compared_trials) else None


def _dead_channels(layout: Layout, sums: ConditionSums) -> list[str]:
    """Return the channels that missed many trials, or that vary too little to be on a head."""
    units_per_uv = np.array([UNITS_PER_EEG_UV[kind] for kind in layout.kinds])
    missed_many = sums.measured_trials < criteria.LIVE_CHANNEL_SHARE * sums.n
    is_flat = sums.recorded_sd < criteria.LIVE_CHANNEL_UV * units_per_uv
    return [layout.names[channel] for channel in np.flatnonzero(missed_many | is_flat)]


def absence_problem(
    states: SteadyStates, layout: Layout, sums: ConditionSums, column: int, is_present: bool
) -> Reason | None:
    """Return why a small average would not show that there is no response."""
    limit = states.spec.smallest_amplitude
    if not limit:
        return None
    if len(set(layout.units)) > 1:
        return _MIXED_UNITS
    dead = _dead_channels(layout, sums)
    if dead:
        return Reason(
            Cause.DEAD_CHANNEL,
            f"{some(dead)} gave no signal, or far too little, and could hide a response. "
            "Mend that, or name the channels that matter with --channel",
        )
    if not sums.mean_is_small[column]:
        return None
    trials_have_power = (sums.power.excess >= limit**2) & sums.above_noise_on_most_trials
    if is_present or trials_have_power[:, column].any():
        return _LOOSE
    return None


def lead_with_pickup(states: SteadyStates, layout: Layout, condition: str, fourier_bin: Bin) -> str | None:
    """Return the one lead that holds a response, if no sham condition can tell whether that is pickup.

    A brain's response spreads over the scalp. One that a lead picks up from the stimulator does not.
    """
    outside_skull = len(layout.picks) - layout.kinds.count("ieeg")
    if states.spec.sham or outside_skull < criteria.PICKUP_CHANNELS:
        return None
    sums = states.conditions[condition]
    if not sums.pooled[fourier_bin.fundamental].decided or sums.why_withheld(fourier_bin):
        return None

    column = states.bins.index(fourier_bin)
    whitening = whitening_filters(states.virtual)[column]
    channel = pickup_channel(sums.f_ratio.mean[:, column], sums.f_ratio.neighbour_means[:, column], whitening)
    if channel is None or layout.kinds[channel] == "ieeg":
        return None
    return layout.names[channel]


def pickup_problem(states: SteadyStates, layout: Layout, condition: str, fourier_bin: Bin) -> Reason | None:
    lead = lead_with_pickup(states, layout, condition, fourier_bin)
    if not lead:
        return None
    return Reason(
        Cause.ONE_CHANNEL,
        f"the response lies on {lead} alone, as pickup from the stimulator would. Rule that out with a "
        f"sham condition, or if you have done so otherwise, give --channel {lead}",
    )


def _sham_problem(states: SteadyStates, sums: ConditionSums, sham_name: str, fundamental: float) -> Reason | None:
    """Return why the sham does not rule out pickup. If it has a response too, the two must clearly differ."""
    sham = states.conditions.get(sham_name)
    if not sham or sham.n < min(sums.n / 2, MIN_TRIALS):
        return Reason(Cause.TOO_FEW_TRIALS, f"the sham condition {sham_name} has too few trials")
    if sham.pooled[fundamental].log_evidence < _SHAM_LOG_EVIDENCE:
        return None

    # The means differ where their confidence discs on the complex plane do not touch.
    distance = np.abs(sums.f_ratio.mean - sham.f_ratio.mean)
    differs = distance > sums.amplitude.radius + sham.amplitude.radius
    if differs[:, harmonics_of(fundamental, states.bins)].any():
        return None
    return _IN_SHAM


def locking_problem(states: SteadyStates, condition: str, fourier_bin: Bin) -> Reason | None:
    """Return why the evidence of phase locking cannot be taken for a response."""
    sums = states.conditions[condition]
    reason = sums.why_withheld(fourier_bin)
    if reason:
        return reason
    sham = states.spec.sham
    if sham is None or sham == condition or not sums.pooled[fourier_bin.fundamental].decided:
        return None
    return _sham_problem(states, sums, sham, fourier_bin.fundamental)
