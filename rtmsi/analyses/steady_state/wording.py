"""A steady-state verdict in words."""

from rtmsi.analyses.steady_state.result import Detection
from rtmsi.figures.tables import Caution, Highlight, evidence_so_far, sequential_verdict, trials_to_come


def state_in_words(row: Detection, short: bool = False) -> str:
    """Phase-locked, present but not locked, absent, withheld, or nothing yet and how far the evidence has come."""
    if row.detected:
        return Highlight(f"detected at trial {row.detected_at}" + ("" if short else ": phase-locked"))
    if row.present:
        return Caution(
            "present, not locked" if short else f"present at trial {row.present_at}, not locked: check the timing"
        )
    if row.absent:
        return Highlight(f"absent at trial {row.absent_at}")
    if row.reason and row.trials_needed is None:
        return sequential_verdict("detected", None, reason=row.reason)
    # The nearer of the two ways to a response.
    ways = [(row.log10_evidence, row.trials_needed)]
    if row.present_log10_evidence is not None:
        ways.append((row.present_log10_evidence, row.present_trials_needed))
    log10_evidence, needed = max(ways, key=lambda way: way[0])
    if short:
        return evidence_so_far(log10_evidence, None)
    if needed is None and row.absent_trials_needed:
        return f"nothing yet: {trials_to_come(row.absent_trials_needed)} to be absent"
    return f"nothing yet: {evidence_so_far(log10_evidence, needed)}"
