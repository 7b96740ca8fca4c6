"""Orders of trials that keep to rules, and orders of blocks that are balanced over people."""

import random
from collections import Counter
from collections.abc import Iterable

from rtmsi.design.paradigm.order_rules import Rules

_SWAPS_PER_TRIAL = 40


def _first_order(counts: Counter[str], rules: Rules, rng: random.Random) -> list[str]:
    """Each trial is drawn from those that leave the rest possible."""
    names: list[str] = []
    left = Counter(counts)
    run = 0
    while left.total():
        # The more trials a condition has left, the likelier it is to be tried first.
        for name in sorted(+left, key=lambda name: -(rng.random() ** (1 / left[name]))):
            longer = run + 1 if names[-1:] == [name] else 1
            fits = rules.allow([*names[-(rules.longest_run or 1) :], name])
            if fits and not rules.problem(left - Counter([name]), name, longer):
                break
        else:
            raise AssertionError("the paradigm's checks let an impossible order through")
        names.append(name)
        left[name] = left[name] - 1
        run = longer
    return names


def shuffled(names: Iterable[str], rng: random.Random) -> list[str]:
    return sorted(names, key=lambda _: rng.random())


def _kept_apart(counts: Counter[str], rules: Rules, rng: random.Random) -> list[str]:
    """Each rare trial is tied to the others that must come before it. All allowed orders are then equally likely."""
    rare = [name for name in counts.elements() if name in rules.apart]
    others = shuffled((name for name in counts.elements() if name not in rules.apart), rng)
    names = []
    for name in shuffled([*rare, *[""] * (len(others) - rules.by * len(rare))], rng):
        names += [*(others.pop() for _ in range(rules.by)), name] if name else [others.pop()]
    return names


def ordered(counts: Counter[str], rules: Rules, rng: random.Random) -> list[str]:
    """Drawing in turn crowds rare trials toward the end. Random swaps then make all allowed orders about as likely."""
    if rules.apart:
        return _kept_apart(counts, rules, rng)
    names = _first_order(counts, rules, rng)
    for _ in range(_SWAPS_PER_TRIAL * len(names)):
        one, other = (int(rng.random() * len(names)) for _ in range(2))
        names[one], names[other] = names[other], names[one]
        if not (rules.allow_around(names, one) and rules.allow_around(names, other)):
            names[one], names[other] = names[other], names[one]
    return names


def orders_needed(count: int) -> int:
    """The people that one balanced round of this many blocks takes."""
    return count * 2 if count % 2 and count > 1 else count


def balanced_order(count: int, row: int) -> list[int]:
    """A row of Williams's (1949) square, in which each block has each place, and follows each other, equally often."""
    row %= orders_needed(count)
    first = [(k + 1) // 2 if k % 2 else -(k // 2) % count for k in range(count)]
    shifted = [(k + row) % count for k in first]
    # Renumbered, so that the first person gets the blocks as they are listed.
    order = [first.index(k) for k in shifted]
    return order[::-1] if row >= count else order
