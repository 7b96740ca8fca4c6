"""What the participant reads between blocks."""

import statistics
from collections.abc import Sequence

from rtmsi.design.blocks import block_names
from rtmsi.design.paradigm import Paradigm
from rtmsi.streams.protocol import TrialRecord


def prompt(paradigm: Paradigm) -> str:
    if not paradigm.has_task:
        return "The experimenter will go on when you are ready."
    if paradigm.response.event == "release":
        return "Press the button and keep it down to go on."
    return "Press the button to go on."


def block_instructions(paradigm: Paradigm, block: int) -> str:
    """Before this block."""
    return paradigm.blocks[block_names(paradigm)[block - 1]].instructions if paradigm.blocks and block else ""


def break_text(paradigm: Paradigm, block: int, records: Sequence[TrialRecord]) -> str:
    """After this block, whose trials these are."""
    lines = [
        f"Block {block} of {len(block_names(paradigm))} is done. Take a break." if block else "The practice is over."
    ]
    if paradigm.schedule.feedback and (targets := [record for record in records if record.respond]):
        low, high = paradigm.response.window
        hits = [record.rt for record in targets if record.rt is not None and low <= record.rt <= high]
        speed = f", in {statistics.median(hits) * 1000:.0f} ms" if hits else ""
        lines.append(f"You caught {len(hits)} of {len(targets)} targets{speed}.")
        if others := [record for record in records if not record.respond]:
            lines[-1] += f"\nResponses without a target: {sum(record.rt is not None for record in others)}."
    return "\n\n".join([*lines, prompt(paradigm)])
