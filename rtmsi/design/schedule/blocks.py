"""Which trials each block holds, where that must not depend on the seed."""

import itertools
import math
import re
from collections import Counter
from typing import NamedTuple

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.tables import Block, ListedTrial
from rtmsi.design.schedule.order import balanced_order, orders_needed
from rtmsi.errors import RtmsiError
from rtmsi.settings import list_from_one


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


def listed_blocks(paradigm: Paradigm) -> list[list[ListedTrial]]:
    return [list(rows) for _, rows in itertools.groupby(paradigm.schedule.listed, key=lambda row: row.block)]


def one_round(paradigm: Paradigm) -> list[str]:
    """The blocks in this subject's order, before they repeat."""
    spec = paradigm.schedule
    if spec.balanced_groups:
        names: list[str] = []
        for entry in spec.block_order:
            members = list_from_one(entry)
            for place in balanced_order(len(members), spec.subject_number - 1):
                names += list_from_one(members[place])
        return names
    kinds = kinds_of_block(paradigm)
    places = balanced_order(len(kinds), spec.subject_number - 1 if spec.counterbalance else 0)
    swapped = {kind: kinds[place] for kind, place in zip(kinds, places, strict=True)}
    return [swapped.get(str(kind), str(kind)) for kind in spec.block_order or kinds]


def people_for_balance(paradigm: Paradigm) -> int:
    """After so many, the orders of blocks repeat."""
    spec = paradigm.schedule
    counts = [len(group) for group in spec.balanced_groups] or [len(kinds_of_block(paradigm))]
    return math.lcm(*map(orders_needed, counts)) if spec.is_counterbalanced else 1


def block_names(paradigm: Paradigm) -> list[str]:
    """In the order in which they come, from block 1."""
    if paradigm.schedule.listed:
        return [rows[0].block for rows in listed_blocks(paradigm)]
    names = one_round(paradigm)
    return names * max(paradigm.schedule.blocks // len(names), 1)


def block_settings(paradigm: Paradigm, block: int) -> Block | None:
    """Of the block with this number, if [blocks] has it. Practice is like the first that has trials."""
    known = [paradigm.blocks.get(name) for name in block_names(paradigm)]
    return known[block - 1] if block else next((spec for spec in known if spec and spec.conditions), None)


def plan_blocks(paradigm: Paradigm) -> list[BlockPlan]:
    """Each condition's trials are dealt out to the blocks that list it, the next always to the emptiest."""
    kinds = _kinds(paradigm)
    apart = paradigm.order_rules.never_twice | paradigm.order_rules.apart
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
    if not paradigm.schedule.is_counterbalanced:
        return paradigm
    numbers = re.findall("[0-9]+", subject)
    if not numbers:
        raise RtmsiError(
            f"{paradigm.name} counterbalances its blocks by the subject's number, and '{subject}' has none. "
            f"Add one, like --subject {subject}01."
        )
    schedule = paradigm.schedule.model_copy(update={"subject_number": int(numbers[-1])})
    return paradigm.model_copy(update={"schedule": schedule})
