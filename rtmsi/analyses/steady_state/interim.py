"""How the steady-state verdicts stand, when to stop on them, and what casts doubt on them."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.steady_state.detection import detections
from rtmsi.analyses.steady_state.guards import lead_with_pickup
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words
from rtmsi.analyses.steady_state.result import Detection
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import BASELINE_S, ConditionSums
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals

_FEWEST_TRIALS = 10  # for the warning that a response is not phase-locked
_FEWEST_CONTROL_TRIALS = 5
_LOWEST_BASELINE_HZ = 8  # The baseline holds too few cycles of anything slower.
_TIMES_A_CONTROL = 3  # Excess power belongs to a condition if it is this many times that of a control.


def interim(totals: Totals) -> InterimVerdicts | None:
    states = totals.state(SteadyStates)
    if not states or not totals.layout:
        return None
    rows = detections(totals)
    announcements = []
    for row in rows:
        announcement = _announcement(row)
        if announcement:
            announcements.append(announcement)
    return InterimVerdicts(
        headline=_headline(rows),
        verdicts=announcements,
        warnings=[
            *_warn_of_scattered_phases(states, totals.layout.names),
            *_warn_of_pickup(states, totals.layout),
            *_warn_of_unjittered_onsets(states, is_regular=bool(totals.plan.every)),
            *_warn_of_overlapping_windows(states),
        ],
        settled=_settled_conditions(totals.plan, states, rows),
    )


def _headline(rows: Sequence[Detection]) -> str:
    driven = [row for row in rows if row.driven]
    if not driven:
        return ""
    detected = sum(row.detected for row in driven)
    not_locked = sum(row.present and not row.detected for row in driven)
    if not not_locked:
        return f"{detected} of {len(driven)} detected"
    if not detected:
        return f"{not_locked} present, not locked"
    return f"{detected} of {len(driven)} detected, {not_locked} loose"


def _announcement(row: Detection) -> str | None:
    response = f"{row.condition}: {frequency_in_words(row.frequency, row.intermodulation)} response"
    if row.detected:
        return f"{response} detected at its trial {row.detected_at}."
    if row.present:
        return f"{response} present at its trial {row.present_at}, but not shown to be phase-locked."
    if row.absent and row.driven:
        return f"{response} absent at its trial {row.absent_at}."
    return None


def _has_any_verdict(row: Detection, verdicts: Collection[str]) -> bool:
    """Return whether one of these verdicts is reached. A stopping rule names them as the row's fields do."""
    return any(getattr(row, verdict) for verdict in verdicts)


def _settled_conditions(plan: AnalysisPlan, states: SteadyStates, rows: Sequence[Detection]) -> list[str]:
    """Return the conditions that need no more trials. If the whole run may end, that is every condition."""
    paradigm = plan.paradigm
    if not paradigm or not paradigm.stopping:
        return []
    rule = paradigm.stopping
    if "violated" in rule.verdicts or rule.questions:  # Such a rule belongs to another analysis.
        return []

    settled = []
    for condition, sums in states.conditions.items():
        driven = [row for row in rows if row.condition == condition and row.driven]
        is_decided = all(_has_any_verdict(row, rule.verdicts) for row in driven)
        if rule.is_met(sums.n, is_decided):
            settled.append(condition)

    analysed = [name for name in paradigm.conditions if states.spec.covers(name)]
    if len(settled) == len(analysed):
        return list(paradigm.conditions)
    return settled if rule.scope == "condition" else []


def _baseline_excess(sums: ConditionSums) -> Floats:
    """Return the baseline's power beyond its neighbours', as it would be in a window as long as the trial's."""
    window_ratios = np.full(len(sums.bins), np.nan)
    for column, fourier_bin in enumerate(sums.bins):
        if fourier_bin.frequency >= _LOWEST_BASELINE_HZ:
            window_ratios[column] = fourier_bin.duration / BASELINE_S
    return np.asarray((sums.baseline.value - 1) * window_ratios)


def _has_specific_power(sums: ConditionSums, states: SteadyStates) -> Bools:
    """Return where a condition's power stands out from its neighbours, unlike in another condition or the baseline."""
    excess = sums.power.value - 1  # channels × bins, in units of the neighbours' power
    control_excesses = []
    for other in states.conditions.values():
        if other is not sums and other.n >= _FEWEST_CONTROL_TRIALS:
            control_excesses.append(other.power.value - 1)
    if sums.baseline.n >= _FEWEST_CONTROL_TRIALS:
        control_excesses.append(_baseline_excess(sums))

    exceeds_a_control = np.zeros(excess.shape, dtype=bool)
    for control_excess in control_excesses:
        exceeds_a_control |= control_excess < excess / _TIMES_A_CONTROL
    return np.asarray((excess >= 1) & sums.above_noise_on_most_trials & exceeds_a_control)


def _warn_of_scattered_phases(states: SteadyStates, channel_names: Sequence[str]) -> Iterator[Alert]:
    """Warn of power that belongs to a condition but has no steady phase, as when markers miss the true onsets."""
    for condition, sums in states.conditions.items():
        if sums.n < _FEWEST_TRIALS:
            continue
        is_suspect = _has_specific_power(sums, states) & (sums.phase.rayleigh_p > ALPHA)
        suspect_ratios = np.where(is_suspect, sums.power.value, 0)
        for column, fourier_bin in enumerate(sums.bins):
            if not is_suspect[:, column].any() or sums.pooled[fourier_bin.fundamental].decided:
                continue
            channel = int(np.argmax(suspect_ratios[:, column]))
            message = (
                f"Condition {condition} has {suspect_ratios[channel, column]:.1f} times the noise power at "
                f"{fourier_bin.frequency:g} Hz on {channel_names[channel]}, but its phase is scattered. The markers "
                "probably miss the true onsets: check the stimulus timing."
            )
            yield Alert("phase_not_locked", message, channel_names[channel])


def _warn_of_pickup(states: SteadyStates, layout: Layout) -> Iterator[Alert]:
    for condition in states.conditions:
        for column in states.fundamental_columns:
            fourier_bin = states.bins[column]
            lead = lead_with_pickup(states, layout, condition, fourier_bin)
            if lead:
                message = (
                    f"The {fourier_bin.frequency:g} Hz response of {condition} lies on {lead} alone, so that lead may "
                    "pick up the stimulator. Move its cable, and check with a sham condition."
                )
                yield Alert("one_channel_response", message, lead)


def _warn_of_unjittered_onsets(states: SteadyStates, is_regular: bool) -> Iterator[Alert]:
    frequencies: set[float] = set()
    for sums in states.conditions.values():
        frequencies.update(sums.interference.unjittered)
    if not frequencies:
        return
    if is_regular:
        remedy = "Compare with a recording without the stimulus"
    else:
        remedy = "Vary the interval smoothly, by at least one cycle"
    listed = " and ".join(f"{hz:g}" for hz in sorted(frequencies))
    yield Alert(
        "onsets_not_jittered",
        f"Trials start at the same phase of {listed} Hz, so a steady interference there would pass for a response. "
        f"{remedy}.",
    )


def _warn_of_overlapping_windows(states: SteadyStates) -> Iterator[Alert]:
    names = [name for name, sums in states.conditions.items() if sums.overlapping]
    if names:
        yield Alert(
            "overlapping_trials",
            f"Windows of {', '.join(names)} overlap, so some trials are skipped: no sample may count twice. "
            "Shorten the window, or space the trials out.",
        )
