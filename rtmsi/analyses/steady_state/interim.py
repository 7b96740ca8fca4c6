"""How the steady-state verdicts stand, when to stop on them, and what casts doubt on them."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words
from rtmsi.analyses.steady_state.result import Detection, detections, lead_with_pickup
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import BASELINE_S, ConditionSums
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools
from rtmsi.criteria import ALPHA
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals

_FEWEST_TRIALS = 10
_FEWEST_CONTROL_TRIALS = 5
_LOWEST_BASELINE_HZ = 8  # the baseline holds too few cycles of anything slower
_OWN_POWER_FACTOR = 3  # how much more a condition must have than a control


def interim(totals: Totals) -> InterimVerdicts | None:
    states = totals.state(SteadyStates)
    if not states or not totals.layout:
        return None
    rows = list(detections(totals))
    driven = [row for row in rows if row.driven]
    headline = f"{sum(row.detected for row in driven)} of {len(driven)} detected" if driven else ""
    loose = sum(row.present and not row.detected for row in driven)
    if loose:
        headline = (
            f"{headline}, {loose} loose" if any(row.detected for row in driven) else f"{loose} present, not locked"
        )
    return InterimVerdicts(
        headline=headline,
        verdicts=[text for row in rows for text in _announcements(row)],
        warnings=[
            *_unlocked_responses(states, totals.layout.names),
            *_pickup(states, totals.layout),
            *_unjittered_onsets(states, bool(totals.plan.every)),
            *_overlapping_windows(states),
        ],
        settled=_settled(totals.plan, states, rows),
    )


def _announcements(row: Detection) -> Iterator[str]:
    response = f"{row.condition}: {frequency_in_words(row.frequency, row.intermodulation)} response"
    if row.detected:
        yield f"{response} detected at its trial {row.detected_at}."
    elif row.present:
        yield f"{response} present at its trial {row.present_at}, but not shown to be phase-locked."
    elif row.absent and row.driven:
        yield f"{response} absent at its trial {row.absent_at}."


def _settled(plan: AnalysisPlan, states: SteadyStates, rows: Sequence[Detection]) -> list[str]:
    """If the whole run may end, that is every condition."""
    if not plan.paradigm or not (rule := plan.paradigm.stopping) or "violated" in rule.verdicts or rule.questions:
        return []
    settled = []
    for name, sums in states.conditions.items():
        driven = [row for row in rows if row.condition == name and row.driven]
        if rule.is_met(sums.n, all(any(getattr(row, verdict) for verdict in rule.verdicts) for row in driven)):
            settled.append(name)
    if len(settled) == sum(map(states.spec.covers, plan.paradigm.conditions)):
        return list(plan.paradigm.conditions)
    return settled if rule.scope == "condition" else []


def _has_own_power(sums: ConditionSums, states: SteadyStates) -> Bools:
    """Channels × bins: power that stands out from its neighbours here, and not in another condition or at rest."""
    excess = sums.power.value - 1
    others = [other for other in states.conditions.values() if other is not sums]
    controls = [other.power.value - 1 for other in others if other.n >= _FEWEST_CONTROL_TRIALS]
    if sums.baseline.n >= _FEWEST_CONTROL_TRIALS:
        # A shorter window gathers less of a line.
        gain = [item.duration / BASELINE_S if item.frequency >= _LOWEST_BASELINE_HZ else np.nan for item in sums.bins]
        controls.append((sums.baseline.value - 1) * gain)
    only_here = np.any([control < excess / _OWN_POWER_FACTOR for control in controls], axis=0)
    return np.asarray((excess >= 1) & sums.on_most_trials & only_here)


def _unlocked_responses(states: SteadyStates, names: Sequence[str]) -> Iterator[Alert]:
    """Power that belongs to a condition, yet has no steady phase: the markers miss the true onsets."""
    for condition, sums in states.conditions.items():
        if sums.n < _FEWEST_TRIALS:
            continue
        suspect = _has_own_power(sums, states) & (sums.phase.rayleigh_p > ALPHA)
        ratio = sums.power.value
        for column, item in enumerate(sums.bins):
            if suspect[:, column].any() and not sums.pooled[item.fundamental].decided:
                row = int(np.argmax(np.where(suspect[:, column], ratio[:, column], 0)))
                yield Alert(
                    "phase_not_locked",
                    f"Condition {condition} has {ratio[row, column]:.1f} times the noise power at "
                    f"{item.frequency:g} Hz on {names[row]}, but its phase is scattered. The markers probably "
                    "miss the true onsets: check the stimulus timing.",
                    names[row],
                )


def _pickup(states: SteadyStates, layout: Layout) -> Iterator[Alert]:
    for condition in states.conditions:
        for item in (item for item in states.bins if item.harmonic == 1):
            if name := lead_with_pickup(states, layout, condition, item):
                yield Alert(
                    "one_channel_response",
                    f"The {item.frequency:g} Hz response of {condition} lies on {name} alone, so that lead may pick up "
                    "the stimulator. Move its cable, and check with a sham condition.",
                    name,
                )


def _unjittered_onsets(states: SteadyStates, is_regular: bool) -> Iterator[Alert]:
    frequencies = sorted({hz for sums in states.conditions.values() for hz in sums.interference.unjittered})
    remedy = (
        "Compare with a recording without the stimulus"
        if is_regular
        else "Vary the interval smoothly, by at least one cycle"
    )
    if frequencies:
        yield Alert(
            "onsets_not_jittered",
            f"Trials start at the same phase of {' and '.join(f'{hz:g}' for hz in frequencies)} Hz, so a steady "
            f"interference there would pass for a response. {remedy}.",
        )


def _overlapping_windows(states: SteadyStates) -> Iterator[Alert]:
    names = [name for name, sums in states.conditions.items() if sums.overlapping]
    if names:
        yield Alert(
            "overlapping_trials",
            f"Windows of {', '.join(names)} overlap, so some trials are skipped: no sample may count twice. "
            "Shorten the window, or space the trials out.",
        )
