"""A steady-state verdict in words."""

from rtmsi.analyses.steady_state.result import Detection
from rtmsi.figures.tables import Caution, Highlight
from rtmsi.figures.verdict_words import evidence_so_far, more_trials_will_come, trials_to_come, withheld


def state_in_words(row: Detection, short: bool = False) -> str:
    """Say that the response is phase-locked, present but not locked, absent, withheld or undecided."""
    if row.detected:
        detected = f"detected at trial {row.detected_at}"
        return Highlight(detected if short else f"{detected}: phase-locked")
    if row.present and short:
        return Caution("present, not locked")
    if row.present:
        return Caution(f"present at trial {row.present_at}, not locked: check the timing")
    if row.absent:
        return Highlight(f"absent at trial {row.absent_at}")
    if row.reason and row.trials_needed is None:
        return withheld(row.reason)
    return _undecided_in_words(row, short)


def _undecided_in_words(row: Detection, short: bool) -> str:
    """Say how far the evidence has come, in whichever of the two tests is nearer to showing a response."""
    log10_evidence = row.log10_evidence
    needed = row.trials_needed
    if row.present_log10_evidence is not None and row.present_log10_evidence > log10_evidence:
        log10_evidence = row.present_log10_evidence
        needed = row.present_trials_needed
    if short:
        return evidence_so_far(log10_evidence, None)

    state = "nothing yet" if more_trials_will_come() else "no verdict"
    if needed is not None or not row.absent_trials_needed:
        return f"{state}: {evidence_so_far(log10_evidence, needed)}"
    if more_trials_will_come():
        return f"{state}: {trials_to_come(row.absent_trials_needed)} to be absent"
    return state
