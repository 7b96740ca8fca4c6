"""The steady-state result: one verdict over all channels, and the statistics of each channel."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words
from rtmsi.analyses.steady_state.running import SteadyStates, driven_frequencies, is_control
from rtmsi.analyses.steady_state.sums import ConditionSums, harmonics_of
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA, MIN_TRIALS
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import some
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.fourier import Bin
from rtmsi.stats.order import comes_in_blocks
from rtmsi.stats.sequential import trials_to_go
from rtmsi.stats.whole_array import pickup_channel, whitening_filters
from rtmsi.streams.channels import UNITS_PER_EEG_UV

_IN_BLOCKS = Reason(Cause.NOT_INTERLEAVED, "the conditions came in blocks, so their power cannot be compared")
_MIXED_UNITS = Reason(Cause.MIXED_UNITS, "one smallest amplitude cannot serve all channels. Choose those of one kind")
_LOOSE = Reason(
    Cause.LOOSE_PHASE, "the average is small, but single trials have power here, so their phase may be loose"
)
_IN_SHAM = Reason(Cause.SHAM, "the sham condition shows this too, so it may be pickup from the stimulator")
_SURELY_LOCKED_P = 0.001
# A verdict needs an n × SNR of the log of the evidence plus the first. For 80% power, its root needs the second more.
_COST_OF_LOOKING, _FOR_POWER = 2.5, 0.6
_SIGN_OF_PICKUP = math.log(3)  # evidence in the sham condition


@dataclass(frozen=True)
class Detection:
    """Of one condition and stimulus frequency, over all channels and harmonics."""

    condition: str
    frequency: float
    intermodulation: str | None  # the term that this frequency is, like "40 + 23"
    driven: bool  # or else this frequency is a control for this condition
    n: int
    overlapping: int  # kept trials that were skipped, since they share samples with the one before
    detected: bool
    detected_at: int | None
    log10_evidence: float
    trials_needed: int | None  # for `detected`, roughly and at this rate
    present: bool  # more power than in the control conditions, whatever its phase
    present_at: int | None
    present_log10_evidence: float | None
    present_trials_needed: int | None
    absent: bool  # every channel's amplitude is under the smallest that matters
    absent_at: int | None
    absent_trials_needed: int | None
    reason: Reason | None  # why a verdict is withheld
    best_channel: str
    f_ratio: float  # on the best channel, like the next
    phase_concentration: float


@dataclass(frozen=True)
class ChannelResponse:
    condition: str
    channel: str
    frequency: float
    harmonic: int
    intermodulation: str | None
    n: int
    unit: str
    f_ratio: float
    f_p: float
    t2circ: float
    t2circ_p: float
    amplitude: float
    amplitude_ci: tuple[float, float]  # it holds whenever one stops
    pattern: float  # what the array as a whole shows here, in standard errors
    power_db: float
    phase_concentration: float
    rayleigh_p: float
    phase_deg: float
    phase_ci_deg: float
    power_ratio: float
    log10_evidence: float
    detected: bool  # for this channel alone
    detected_at: int | None


def presence_problem(states: SteadyStates, totals: Totals, condition: str, frequency: float) -> Reason | None:
    compared = [name for name in states.order if name == condition or is_control(totals.plan, name, frequency)]
    return _IN_BLOCKS if comes_in_blocks(compared) else None


def _absence_problem(
    states: SteadyStates, layout: Layout, sums: ConditionSums, column: int, present: bool
) -> Reason | None:
    limit = states.spec.smallest_amplitude
    if not limit:
        return None
    if len(set(layout.units)) > 1:
        return _MIXED_UNITS
    scales = np.array([UNITS_PER_EEG_UV[kind] for kind in layout.kinds])
    is_deaf = (sums.measured < criteria.LIVE_CHANNEL_SHARE * sums.n) | (
        sums.recorded_sd < criteria.LIVE_CHANNEL_UV * scales
    )
    if is_deaf.any():
        names = some(np.array(layout.names)[is_deaf].tolist())
        return Reason(
            Cause.DEAD_CHANNEL,
            f"{names} gave no signal, or far too little, and could hide a response. "
            "Mend that, or name the channels that matter with --channel",
        )
    is_loose = present or ((sums.power.excess >= limit**2) & sums.on_most_trials)[:, column].any()
    return _LOOSE if is_loose and sums.mean_is_small[column] else None


def lead_with_pickup(states: SteadyStates, layout: Layout, condition: str, item: Bin) -> str | None:
    """Return the one lead that holds a response, if a sham condition cannot tell whether that is pickup.

    A brain's response spreads over the scalp. One that a lead picks up from the stimulator does not.
    """
    sums = states.conditions[condition]
    if states.spec.sham or len(layout.picks) - layout.kinds.count("ieeg") < criteria.PICKUP_CHANNELS:
        return None
    if not sums.pooled[item.fundamental].decided or sums.withheld(item):
        return None
    column = states.bins.index(item)
    means = sums.f_ratio
    whitening = whitening_filters(states.virtual)[column]
    alone = pickup_channel(means.mean[:, column], means.neighbour_means[:, column], whitening)
    return None if alone is None or layout.kinds[alone] == "ieeg" else layout.names[alone]


def _pickup_problem(states: SteadyStates, layout: Layout, condition: str, item: Bin) -> Reason | None:
    name = lead_with_pickup(states, layout, condition, item)
    if not name:
        return None
    return Reason(
        Cause.ONE_CHANNEL,
        f"the response lies on {name} alone, as pickup from the stimulator would. Rule that out with a "
        f"sham condition, or if you have done so otherwise, give --channel {name}",
    )


def response_problem(states: SteadyStates, condition: str, item: Bin) -> Reason | None:
    """Why the evidence cannot be taken for a response. Where the sham shows one, it must clearly differ from that."""
    sums = states.conditions[condition]
    problem = sums.withheld(item)
    if problem or states.spec.sham in (None, condition) or not sums.pooled[item.fundamental].decided:
        return problem
    sham = states.conditions.get(states.spec.sham or "")
    if not sham or sham.n < min(sums.n / 2, MIN_TRIALS):
        return Reason(Cause.TOO_FEW_TRIALS, f"the sham condition {states.spec.sham} has too few trials")
    if sham.pooled[item.fundamental].log_evidence < _SIGN_OF_PICKUP:
        return None
    apart = np.abs(sums.f_ratio.mean - sham.f_ratio.mean) > sums.amplitude.radius + sham.amplitude.radius
    return None if apart[:, harmonics_of(item.fundamental, states.bins)].any() else _IN_SHAM


def _trials_to_absence(sums: ConditionSums, column: int, limit: float | None) -> int | None:
    """The interval narrows with the root of the trials. None while some channel's mean is over the limit."""
    takes_part = sums.steps[-1].z[:, column] != 0
    if not limit or not takes_part.any():
        return None
    room = limit - np.abs(sums.f_ratio.mean[takes_part, column])
    radius = sums.amplitude.radius[takes_part, column]
    if room.min() <= 0 or not np.isfinite(radius).all():
        return None
    return max(math.ceil(sums.n * (float((radius / room).max()) ** 2 - 1)), 1)


def _detection(totals: Totals, layout: Layout, states: SteadyStates, condition: str, column: int) -> Detection:
    sums = states.conditions[condition]
    item = states.bins[column]
    pickup = _pickup_problem(states, layout, condition, item)
    problem = pickup or response_problem(states, condition, item)
    looks_in_a_trial = len(states.parts.starts) if states.parts else 1
    detected_at = None if problem else math.ceil(sums.pooled[item.fundamental].decided_at / looks_in_a_trial) or None
    presence = states.presence[condition, item.fundamental]
    not_present = pickup or presence_problem(states, totals, condition, item.fundamental)
    present_at = None if not_present else presence.decided_at
    not_absent = _absence_problem(states, layout, sums, column, present_at is not None)
    absent_at = None if not_absent else int(sums.under_limit_at[column]) or None
    history = [step.pooled[item.fundamental] for step in sums.steps]
    best = int(np.argmax(sums.evidence.log_evidence[:, column]))
    if present_at and not detected_at:
        best = int(np.nanargmax(sums.power.value[:, column]))
    is_open = not (detected_at or present_at or absent_at or not_absent)
    return Detection(
        condition=condition,
        frequency=item.frequency,
        intermodulation=item.term or None,
        driven=item.fundamental in driven_frequencies(totals.plan, condition),
        n=sums.n,
        overlapping=sums.overlapping,
        detected=detected_at is not None,
        detected_at=detected_at,
        log10_evidence=history[-1] / math.log(10),
        trials_needed=None if detected_at or problem else trials_to_go(history),
        present=present_at is not None,
        present_at=present_at,
        present_log10_evidence=presence.history[-1] / math.log(10) if presence.is_tested and not not_present else None,
        present_trials_needed=None if present_at or not_present else trials_to_go(presence.history),
        absent=absent_at is not None,
        absent_at=absent_at,
        absent_trials_needed=_trials_to_absence(sums, column, states.spec.smallest_amplitude) if is_open else None,
        reason=None if detected_at else problem or not_absent or not_present,
        best_channel=layout.names[best],
        f_ratio=float(sums.f_ratio.value[best, column]),
        phase_concentration=float(sums.phase.value[best, column]),
    )


@functools.lru_cache(maxsize=1)  # every table, tile and message asks for them
def detections(totals: Totals) -> list[Detection]:
    states = totals.state(SteadyStates)
    layout = totals.layout
    if not states or not layout:
        return []
    columns = [column for column, item in enumerate(states.bins) if item.harmonic == 1]
    return [
        _detection(totals, layout, states, name, column)
        for name in totals.in_order(states.conditions)
        for column in columns
    ]


def patterns(sums: ConditionSums) -> Floats:
    """Channels × bins."""
    return (
        np.concatenate([pooled.pattern for pooled in sums.pooled.values()], axis=1) if sums.n else np.full((), np.nan)
    )


def channel_responses(totals: Totals) -> Iterator[ChannelResponse]:
    states = totals.state(SteadyStates)
    if not states or not totals.layout:
        return
    names = totals.layout.names
    units = totals.layout.units
    shape = (len(names), len(states.bins))
    for condition in filter(states.spec.covers, totals.tallies):
        # With no kept trial the rows still stand, with nothing in them.
        sums = states.conditions.get(condition) or ConditionSums(states.bins)
        amplitude = np.abs(sums.f_ratio.mean)
        arrays = {
            "n": sums.f_ratio.counts,
            "f_ratio": sums.f_ratio.value,
            "f_p": sums.f_ratio.p,
            "t2circ": sums.t2circ.value,
            "t2circ_p": sums.t2circ.p,
            "amplitude": amplitude,
            "pattern": patterns(sums),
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
        low, high = (np.broadcast_to(end, shape).tolist() for end in (sums.amplitude.low, sums.amplitude.high))
        for row, column in np.ndindex(shape):
            yield ChannelResponse(
                condition=condition,
                channel=names[row],
                frequency=states.bins[column].frequency,
                harmonic=states.bins[column].harmonic,
                intermodulation=states.bins[column].term or None,
                unit=units[row],
                amplitude_ci=(low[row][column], high[row][column]),
                detected=decided_at[row][column] > 0,
                detected_at=decided_at[row][column] or None,
                **{name: values[row][column] for name, values in statistics.items()},
            )


def _amplitude(sums: ConditionSums, column: int, layout: Layout) -> Effect | None:
    """Return the amplitude on the channel with the most evidence.

    What is detectable is for a response on one channel of usual noise.
    """
    best = int(np.argmax(sums.evidence.log_evidence[:, column]))
    interval = (float(sums.amplitude.low[best, column]), float(sums.amplitude.high[best, column]))
    if not math.isfinite(interval[1]):
        return None
    amplitude = float(np.abs(sums.f_ratio.mean[best, column]))
    trial_noise = float(sums.power.noise[best, column])  # a power, like the next
    usual_noise_of_mean = float(np.nanmedian(sums.power.noise[layout.of_same_kind(best), column])) / sums.n
    needed = math.sqrt(math.log(len(layout.picks) / ALPHA) + _COST_OF_LOOKING) + _FOR_POWER
    return Effect(
        estimate=amplitude,
        interval=interval,
        unit=layout.units[best],
        detectable=needed * math.sqrt(usual_noise_of_mean),
        standardized=amplitude / math.sqrt(trial_noise) if trial_noise > 0 else None,
    )


def _finding(totals: Totals, states: SteadyStates, condition: str, item: Bin) -> Finding:
    """Ask whether a condition has a response. With controls, `detected` and `present` each get half of α."""
    sums = states.conditions.get(condition)
    layout = totals.layout
    pickup = _pickup_problem(states, layout, condition, item) if sums and layout else None
    reason = pickup or (response_problem(states, condition, item) if sums else None)
    p_locked = float(sums.pooled[item.fundamental].p) if sums and not reason else 1.0
    trials = sums.n if sums else 0
    verdict = Verdict.of_anytime_test("anytime-valid test of phase locking", p_locked, trials)

    hz = frequency_in_words(item.frequency, item.term)
    named = f"Condition {condition}" if condition[:1].isdigit() else condition
    text = f"{named} has a phase-locked response at {hz}."
    others = [name for name in totals.tallies if name != condition and states.spec.covers(name)]
    if any(is_control(totals.plan, name, item.fundamental) for name in others):
        presence = states.presence.get((condition, item.fundamental))
        p_present = 1.0
        if presence and not pickup and not presence_problem(states, totals, condition, item.fundamental):
            p_present = float(presence.evidence.p)
        if p_present < p_locked:
            verdict = Verdict.of_anytime_test("anytime-valid test of power against controls", p_present, trials)
            if p_locked > _SURELY_LOCKED_P:
                text = f"{named} has a larger peak at {hz} than its controls; no locking is shown."
        verdict = verdict.times(2)
        if p_present <= ALPHA:
            reason = None

    effect = _amplitude(sums, states.bins.index(item), layout) if sums and layout else None
    return Finding(
        key=("steady_state", condition, f"{item.frequency:g}"),
        kind="interaction" if item.term else "response",
        text=text,
        about=f"The amplitude of {condition} at {hz}",
        verdict=replace(verdict, reason=reason, effect=effect),
        primary=item.fundamental in driven_frequencies(totals.plan, condition),
    )


def findings(results: Results) -> Iterator[Finding]:
    totals = results.totals
    states = totals.state(SteadyStates)
    if not states:
        return
    for condition in filter(states.spec.covers, totals.tallies):
        for item in states.bins:
            if item.harmonic == 1:
                yield _finding(totals, states, condition, item)
