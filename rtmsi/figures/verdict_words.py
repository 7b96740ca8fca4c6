"""Verdicts and their reasons in a few words, for cells, headlines and notes.

While a run goes on, a missing verdict is "not yet" there. Once no more trials will come, there was "too little data".
The words are those of a finished run, unless the view that asks for them does so within `wording_for`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rtmsi.criteria import ALPHA
from rtmsi.figures.tables import Highlight, capitalized, counted, p_equals
from rtmsi.reasons import Reason

NO_VERDICT_NOTE = "No verdict does not mean that the effect is absent."

# Each thread has its own value, so the live page has no say over a report that is written meanwhile.
_IS_RUNNING = ContextVar("is_running", default=False)


@contextmanager
def wording_for(*, is_running: bool) -> Iterator[None]:
    """Word all verdicts within this block for a run that goes on, or for one that has ended."""
    token = _IS_RUNNING.set(is_running)
    try:
        yield
    finally:
        _IS_RUNNING.reset(token)


def more_trials_will_come() -> bool:
    return _IS_RUNNING.get()


def reason_heading(reason: Reason) -> str:
    """Return the few words that open a reason. Some reasons have none."""
    if reason.is_pending and not more_trials_will_come():
        return "too little data"
    return reason.cause.heading


def reason_in_words(reason: Reason) -> str:
    """Return a reason in full. Unlike `str(reason)`, which is for JSON, it follows the state of the run."""
    heading = reason_heading(reason)
    if not heading:
        return reason.detail
    return f"{heading}: {reason.detail}"


def reasons_note(reasons: Iterable[Reason | None]) -> str:
    """Return a table's note, which gives each distinct reason in full."""
    sentences = []
    for reason in dict.fromkeys(reasons):
        if reason:
            sentences.append(f"{capitalized(reason_in_words(reason))}.")
    return " ".join(sentences)


def withheld(reason: Reason) -> str:
    """Return the few words that stand for a reason in a table. The rest goes in the table's note."""
    heading = reason_heading(reason)
    if reason.is_pending:
        return heading
    return f"withheld: {heading or reason.detail}"


def fixed_sample_verdict(word: str, p: float | None, reason: Reason | None) -> str:
    """Return `word` if p is significant, and else "no verdict", each with p. `reason` says why there is no p."""
    if reason:
        return withheld(reason)
    if p is None:
        return "–"
    verdict = word if p <= ALPHA else "no verdict"
    return f"{verdict} ({p_equals(p)})"


def sequential_verdict(word: str, at: int | None, reason: Reason | None = None) -> str:
    """Return `word` with the time of the decision. `at` counts the trials of each condition that is compared."""
    if at:
        return Highlight(f"{word} after {at} trials each")
    if reason:
        return withheld(reason)
    return "no verdict"


def evidence_so_far(log10_evidence: float, needed: int | None, each: bool = False) -> str:
    """Return the e-value beside its threshold, and during a run the trials that are `needed`, perhaps of `each`."""
    if log10_evidence >= 2:
        e_value = "over 100"
    elif log10_evidence > -1:
        e_value = f"{10**log10_evidence:.2g}"
    else:
        e_value = "under 0.1"
    text = f"evidence {e_value} ({1 / ALPHA:g} would decide)"
    if not needed or not more_trials_will_come():
        return text
    text += f", {trials_to_come(needed)}"
    return f"{text} each" if each else text


def trials_to_come(needed: int) -> str:
    with_two_digits = round(float(f"{needed:.2g}"))
    return f"about {counted(with_two_digits, 'more trial')}"
