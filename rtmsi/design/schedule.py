"""The seeded order and spacing of trials."""

import random
from dataclasses import dataclass

from rtmsi.design.paradigm import Paradigm


@dataclass(frozen=True)
class Trial:
    number: int  # from 1, practice included
    block: int  # from 1; practice is block 0
    condition: str
    soa: float  # from this trial's onset to the next one's

    @property
    def practice(self) -> bool:
        return self.block == 0


def make_schedule(paradigm: Paradigm, seed: int) -> list[Trial]:
    """Blocks differ by at most one trial, both in size and in the count of each condition."""
    # Python promises the same random() from the same seed in every version, so a run can always resume.
    rng = random.Random(seed)

    def shuffled(names: list[str]) -> list[str]:
        return sorted(names, key=lambda _: rng.random())

    spec = paradigm.schedule
    counts = {name: condition.trials for name, condition in paradigm.conditions.items()}
    if spec.order == "blocked":
        rounds = spec.blocks // len(counts)
        blocks = [
            [name] * len(range(turn, counts[name], rounds)) for turn in range(rounds) for name in shuffled(list(counts))
        ]
    else:
        deck = [name for name in shuffled(list(counts)) for _ in range(counts[name])]
        blocks = [shuffled(deck[block :: spec.blocks]) for block in range(spec.blocks)]

    low, high = spec.interval
    trials: list[Trial] = []
    for block, names in enumerate([shuffled(list(counts) * spec.practice), *blocks]):
        for name in names:
            soa = low + (high - low) * rng.random() + (paradigm.length(name) if spec.isi else 0.0)
            trials.append(Trial(len(trials) + 1, block, name, soa))
    return trials
