"""The seeded order and spacing of trials."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from rtmsi import limits
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.blocks import plan_blocks
from rtmsi.design.schedule.order import ordered


@dataclass(frozen=True)
class ScheduledTrial:
    number: int  # from 1, practice included
    block: int  # from 1; practice is block 0
    condition: str
    soa: float  # from this trial's onset to the next one's
    length: float = 0.0  # of its stimuli
    items: Mapping[str, int] = field(default_factory=dict)  # which file or text each stimulus has drawn

    @property
    def practice(self) -> bool:
        return self.block == 0


def _shuffled(names: list[str], rng: random.Random) -> list[str]:
    return sorted(names, key=lambda _: rng.random())


def _free_blocks(paradigm: Paradigm, rng: random.Random) -> list[list[str]]:
    """Stored runs resume from their seed, so the draws here must never change."""
    spec = paradigm.schedule
    counts = {name: condition.trials for name, condition in paradigm.conditions.items()}
    if spec.order == "blocked":
        rounds = spec.blocks // len(counts)
        blocks = [
            [name] * len(range(turn, counts[name], rounds))
            for turn in range(rounds)
            for name in _shuffled(list(counts), rng)
        ]
    else:
        deck = [name for name in _shuffled(list(counts), rng) for _ in range(counts[name])]
        blocks = [_shuffled(deck[block :: spec.blocks], rng) for block in range(spec.blocks)]
    return [_shuffled(list(counts) * spec.practice, rng), *blocks]


def _planned_blocks(paradigm: Paradigm, rng: random.Random) -> list[list[str]]:
    rules = paradigm.order_rules
    # Practice has as many rare trials as frequent ones, so it may be unable to keep the rules.
    practice = Counter(list(paradigm.conditions) * paradigm.schedule.practice)
    return [
        ordered(counts, rules, rng) if rules and not rules.problem(counts) else _shuffled(list(counts.elements()), rng)
        for counts in (practice, *(block.counts for block in plan_blocks(paradigm)))
    ]


def _deck(count: int, seed: str) -> Iterator[int]:
    """Every item comes once before any comes again, and none twice in a row unless there are only two."""
    rng = random.Random(seed)
    last = -1
    while True:
        items = sorted(range(count), key=lambda _: rng.random())
        if items[0] == last and count > 2:
            items.reverse()
        yield from items
        last = items[-1]


def check_size(paradigm: Paradigm) -> None:
    limits.within(paradigm.trials, limits.TRIALS, f"Trials in {paradigm.name}", "Ask for fewer with --trials.")


def make_schedule(paradigm: Paradigm, seed: int) -> list[ScheduledTrial]:
    """Blocks of one kind differ by at most one trial in the count of each condition."""
    check_size(paradigm)
    # Python promises the same random() from the same seed in every version, so a run can always resume.
    rng = random.Random(seed)
    spec = paradigm.schedule
    blocks = _planned_blocks(paradigm, rng) if paradigm.has_planned_blocks else _free_blocks(paradigm, rng)
    low, high = spec.interval
    trials: list[ScheduledTrial] = []
    parts = {name: paradigm.parts(name) for name in paradigm.conditions}
    # Each condition has decks of its own, so that all get the same items. Practice uses none of theirs up.
    decks = {
        (name, part.name, is_practice): _deck(len(part.stimulus.items), f"{seed} {name} {part.name} {is_practice}")
        for name in parts
        for part in parts[name]
        for is_practice in (False, True)
        if part.stimulus.items
    }
    for block, names in enumerate(blocks):
        for name in names:
            items = {part.name: next(decks[name, part.name, not block]) for part in parts[name] if part.stimulus.items}
            ends = [part.delay + part.stimulus.drawn(items.get(part.name, 0)).length for part in parts[name]]
            length = max(ends, default=0.0)
            soa = low + (high - low) * rng.random() + (length if spec.isi else 0.0)
            trials.append(ScheduledTrial(len(trials) + 1, block, name, soa, length, items))
    return trials
