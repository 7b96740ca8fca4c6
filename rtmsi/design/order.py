"""Orders of trials that keep to rules, and orders of blocks that are balanced over people."""

import itertools
import random
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_SWAPS_PER_TRIAL = 40


@dataclass(frozen=True)
class Rules:
    """They hold within a block."""

    never_twice: frozenset[str] = frozenset()  # none of these follows one of these
    longest_run: int | None = None  # of one condition

    def __bool__(self) -> bool:
        return bool(self.never_twice or self.longest_run)

    def allow(self, names: Sequence[str]) -> bool:
        if any(first in self.never_twice and second in self.never_twice for first, second in itertools.pairwise(names)):
            return False
        return not self.longest_run or all(len(list(run)) <= self.longest_run for _, run in itertools.groupby(names))

    def allow_around(self, names: Sequence[str], place: int) -> bool:
        reach = self.longest_run or 1
        return self.allow(names[max(place - reach, 0) : place + reach + 1])

    def problem(self, counts: Mapping[str, int], last: str = "", run: int = 0) -> str | None:
        """Why these trials cannot be put in order, after a `run` of trials of the condition `last`."""
        total, apart = sum(counts.values()), sum(counts.get(name, 0) for name in self.never_twice)
        if apart > total - apart + (last not in self.never_twice):
            return (
                f"never_twice: a block has {apart} such trials, and only {total - apart} others to put between them. "
                "Give the other conditions more trials"
            )
        for name, count in counts.items() if self.longest_run else ():
            room = (self.longest_run or 0) * (total - count + 1) - (run if name == last else 0)
            if count > room:
                return (
                    f"longest_run: a block has {count} trials of {name}, and only {total - count} others to break up "
                    "their runs. Allow longer runs"
                )
        return None


def _first_order(counts: Counter[str], rules: Rules, rng: random.Random) -> list[str]:
    """Each trial is drawn from those that leave the rest possible."""
    names: list[str] = []
    left, run = Counter(counts), 0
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
        left[name], run = left[name] - 1, longer
    return names


def ordered(counts: Counter[str], rules: Rules, rng: random.Random) -> list[str]:
    """Drawing in turn crowds rare trials toward the end. Random swaps then make all allowed orders about as likely."""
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
