"""What the tests on all trials need, and the words for when they lack it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeVar

from rtmsi.criteria import MIN_PEOPLE, MIN_TRIALS
from rtmsi.design.paradigm.combinations import ConditionSet
from rtmsi.reasons import Cause, Reason

ASYNCHRONY = Reason(
    Cause.ASYNCHRONY, "its stimuli come at different times, so the unisensory responses cannot simply be summed"
)


def too_few_trials(counts: Mapping[str, int]) -> Reason | None:
    short = [f"{name} has {count}" for name, count in counts.items() if count < MIN_TRIALS]
    return Reason(Cause.TOO_FEW_TRIALS, f"{', '.join(short)} of the {MIN_TRIALS} trials needed") if short else None


def too_few_people(count: int) -> Reason | None:
    return (
        Reason(Cause.TOO_FEW_PEOPLE, f"{count} of the {MIN_PEOPLE} that a test needs") if count < MIN_PEOPLE else None
    )


def paired_conditions(condition_set: ConditionSet) -> set[str]:
    """Every condition of every pair, and the blank one."""
    names = {name for pair in condition_set.pairs for name in pair.conditions}
    return names | {condition_set.blank} if condition_set.blank else names


def most_usual_reason(reasons: Sequence[Reason | None]) -> Reason | None:
    """Return the reason that most of them give. One dead channel or person must not speak for all."""
    return Counter(reasons).most_common(1)[0][0]


class _HasReason(Protocol):
    @property
    def reason(self) -> Reason | None: ...


_Row = TypeVar("_Row", bound=_HasReason)


def most_usual(rows: Sequence[_Row]) -> _Row:
    """Return the first row with the most usual reason."""
    usual = most_usual_reason([row.reason for row in rows])
    return next(row for row in rows if row.reason == usual)
