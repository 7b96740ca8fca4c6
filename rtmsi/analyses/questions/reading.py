"""What one person's data say to one question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rtmsi.analyses.erp.verdict import ErpVerdict
from rtmsi.design.paradigm.comparisons import Side
from rtmsi.engine.layout import Layout
from rtmsi.reasons import Reason
from rtmsi.stats.linear import Cell, LinearTest, holding_with_both, weighted_sum

# How much of each independent estimate goes into one side's value.
Parts = Mapping[str, float]


@dataclass(frozen=True)
class PersonsEffect:
    reason: Reason | None = None  # why there is no estimate
    unit: str = ""
    found: LinearTest | None = None
    by_side: dict[str, LinearTest] = field(default_factory=dict)
    channel: str | None = None  # or the region
    # Of a gain: the readings of its two estimators, which a group must take apart.
    estimators: tuple["PersonsEffect", "PersonsEffect"] | None = None
    erp: ErpVerdict | None = None  # in place of `found` and `by_side`


def evenly(side: Side) -> dict[str, float]:
    return dict.fromkeys(side.conditions, 1 / len(side.conditions))


def combined(
    sides: Sequence[Side],
    parts: Sequence[Parts],
    estimates: Mapping[str, Cell],
    unit: str,
    offsets: Sequence[float] | None = None,
) -> PersonsEffect:
    """An estimate that several sides share counts once, with the sum of its weights. `offsets` add to each side."""
    total: dict[str, float] = {}
    total_offset = 0.0
    by_side = {}

    def summed(weights: Parts, offset: float) -> LinearTest:
        return weighted_sum([(weight, estimates[key]) for key, weight in weights.items()], offset)

    for side, own, offset in zip(sides, parts, offsets or [0.0] * len(sides), strict=True):
        by_side[side.label] = summed(own, offset)
        total_offset += side.weight * offset
        for key, share in own.items():
            total[key] = total.get(key, 0.0) + side.weight * share
    return PersonsEffect(None, unit, summed(total, total_offset), by_side)


def with_both_estimators(one: PersonsEffect, other: PersonsEffect) -> PersonsEffect:
    assert one.found and other.found
    by_side = {label: holding_with_both(own, other.by_side[label]) for label, own in one.by_side.items()}
    return PersonsEffect(None, one.unit, holding_with_both(one.found, other.found), by_side, estimators=(one, other))


def erp_effect(verdict: ErpVerdict, layout: Layout, region: str | None) -> PersonsEffect:
    strongest = None if verdict.best is None else layout.names[verdict.best]
    return PersonsEffect(verdict.reason, channel=strongest or region, erp=verdict)
