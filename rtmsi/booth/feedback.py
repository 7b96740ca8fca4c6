"""What the participant is told: after a trial, and before, between and after the blocks."""

import re
import statistics
from collections.abc import Iterator, Sequence

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.tables import Outcome
from rtmsi.design.schedule.blocks import block_names
from rtmsi.design.staircases import is_success
from rtmsi.streams.protocol import TrialRecord


def _prompt_key(paradigm: Paradigm) -> str:
    if not paradigm.has_task:
        return "experimenter_goes_on"
    return "hold_to_go_on" if paradigm.response.event == "release" else "press_to_go_on"


def with_prompt(paradigm: Paradigm, *paragraphs: str) -> str:
    prompt = getattr(paradigm.texts, _prompt_key(paradigm)).format()
    return "\n\n".join(text.strip() for text in (*paragraphs, prompt) if text.strip())


def block_instructions(paradigm: Paradigm, block: int) -> str:
    """Before this block."""
    return paradigm.blocks[block_names(paradigm)[block - 1]].instructions if paradigm.blocks and block else ""


def feedback_for(paradigm: Paradigm, condition: str, rt: float | None, button: str | None) -> tuple[str, ...]:
    """The stimuli that follow this trial."""
    earliest, latest = paradigm.response.window
    outcome: Outcome = "wrong" if paradigm.is_correct(condition, button) is False else "correct"
    if not paradigm.conditions[condition].respond:
        outcome = "correct" if rt is None else "wrong"
    elif rt is None or rt > latest:
        outcome = "miss"
    elif rt < earliest:
        outcome = "early"
    return paradigm.response.feedback.get(outcome, ()) if paradigm.awaits_answer(condition) else ()


def _feedback(paradigm: Paradigm, records: Sequence[TrialRecord]) -> Iterator[str]:
    texts = paradigm.texts
    targets = [record for record in records if record.respond]
    if paradigm.response.is_choice:
        targets = [record for record in targets if paradigm.conditions[record.condition].correct]
    hits = [r.rt or 0.0 for r in targets if is_success(paradigm, r.condition, r.rt, r.button)]
    if not targets:
        return
    if paradigm.response.keys:
        yield texts.accuracy.format(correct=len(hits), trials=len(targets))
    elif hits:
        yield texts.hits.format(hits=len(hits), targets=len(targets), ms=f"{statistics.median(hits) * 1000:.0f}")
    else:
        yield texts.no_hits.format(hits=0, targets=len(targets))
    others = [record for record in records if not record.respond]
    if others:
        yield texts.false_alarms.format(false_alarms=sum(record.rt is not None for record in others))


def break_text(paradigm: Paradigm, block: int, records: Sequence[TrialRecord]) -> str:
    """After this block, whose trials these are."""
    done = paradigm.texts.block_done if block else paradigm.texts.practice_done
    feedback = "\n".join(_feedback(paradigm, records)) if paradigm.schedule.feedback else ""
    return with_prompt(paradigm, done.format(block=block, blocks=len(block_names(paradigm))), feedback)


def texts_in_use(paradigm: Paradigm) -> dict[str, str]:
    """Those of [texts] that this paradigm can come to show, by their key."""
    schedule = paradigm.schedule
    is_choice = bool(paradigm.response.keys)
    has_breaks = len(block_names(paradigm)) > 1
    has_feedback = schedule.feedback and paradigm.has_task and (has_breaks or schedule.practice)
    is_used = {
        _prompt_key(paradigm): True,
        "practice_done": schedule.practice,
        "block_done": has_breaks,
        "hits": has_feedback and not is_choice,
        "no_hits": has_feedback and not is_choice,
        "accuracy": has_feedback and is_choice,
        "false_alarms": has_feedback and not all(condition.respond for condition in paradigm.conditions.values()),
        "paused": True,
        "finished": True,
    }
    return {key: text for key in is_used if is_used[key] and (text := getattr(paradigm.texts, key))}


def all_wording(paradigm: Paradigm) -> str:
    """Every letter that a message can hold, so that one font can be found for all of them."""
    texts = [re.sub(r"{\w+}", "0123456789", text) for text in texts_in_use(paradigm).values()]
    return "\n".join([paradigm.instructions, *(block.instructions for block in paradigm.blocks.values()), *texts])
