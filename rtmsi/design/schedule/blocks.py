"""Which trials each block holds, where that must not depend on the seed."""

import re
from collections import Counter
from typing import NamedTuple

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.order import balanced_order
from rtmsi.errors import RtmsiError


class BlockPlan(NamedTuple):
    name: str  # empty unless the paradigm has [blocks], or one condition a block
    counts: Counter[str]


def _kinds(paradigm: Paradigm) -> dict[str, list[str]]:
    """The conditions of each kind of block."""
    if paradigm.blocks:
        return {name: paradigm.named(block.conditions) for name, block in paradigm.blocks.items()}
    if paradigm.schedule.order == "blocked":
        return {name: [name] for name in paradigm.conditions}
    return {"": list(paradigm.conditions)}


def kinds_of_block(paradigm: Paradigm) -> list[str]:
    return list(_kinds(paradigm))


def block_names(paradigm: Paradigm) -> list[str]:
    """In the order in which they come, from block 1."""
    spec = paradigm.schedule
    kinds = kinds_of_block(paradigm)
    places = balanced_order(len(kinds), spec.subject_number - 1 if spec.counterbalance else 0)
    swapped = {kind: kinds[place] for kind, place in zip(kinds, places, strict=True)}
    one_round = [swapped[kind] for kind in spec.block_order or kinds]
    return one_round * max(spec.blocks // len(one_round), 1)


def plan_blocks(paradigm: Paradigm) -> list[BlockPlan]:
    """Each condition's trials are dealt out to the blocks that list it, the next always to the emptiest."""
    kinds = _kinds(paradigm)
    apart = paradigm.order_rules.never_twice
    blocks = [BlockPlan(name, Counter()) for name in block_names(paradigm)]
    # Dealing the trials that must stay apart first spreads them evenly too.
    for condition in sorted(paradigm.conditions, key=lambda name: name not in apart):
        listing_it = [block.counts for block in blocks if condition in kinds[block.name]]
        each, spare = divmod(paradigm.conditions[condition].trials, len(listing_it))
        for place, counts in enumerate(sorted(listing_it, key=Counter.total)):
            counts[condition] += each + (place < spare)
    return blocks


def for_subject(paradigm: Paradigm, subject: str) -> Paradigm:
    """With this subject's order of blocks, so that the recording carries it."""
    if not paradigm.schedule.counterbalance:
        return paradigm
    numbers = re.findall("[0-9]+", subject)
    if not numbers:
        raise RtmsiError(
            f"{paradigm.name} counterbalances its blocks by the subject's number, and '{subject}' has none. "
            f"Add one, like --subject {subject}01."
        )
    schedule = paradigm.schedule.model_copy(update={"subject_number": int(numbers[-1])})
    return paradigm.model_copy(update={"schedule": schedule})
