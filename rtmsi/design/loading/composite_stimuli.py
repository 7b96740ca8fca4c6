"""Fills in what videos and sequences leave unsaid. What is malformed passes unchanged, for validation to explain."""

from typing import Any

from rtmsi.design.loading.factors import is_tables
from rtmsi.design.stimuli import stimulus_class
from rtmsi.design.stimuli.video import SOUND_SUFFIX
from rtmsi.settings import list_from_one

Data = dict[str, Any]
_OF_THE_SOUND = ("level", "side", "allow_clipping")


def _with_sounds(names: Any, videos: list[str]) -> Any:
    """A list of stimuli, or a sweep of such lists."""
    if isinstance(names, dict):
        return {factor: _with_sounds(lists, videos) for factor, lists in names.items()}
    if not isinstance(names, list):
        return names
    sounds = [name + SOUND_SUFFIX for name in videos if name in names and name + SOUND_SUFFIX not in names]
    return [*(_with_sounds(entry, videos) for entry in names), *sounds]


def _condition_with_sounds(condition: Data, videos: list[str]) -> Data:
    """A sound comes with its picture, unless it has a delay of its own."""
    if "stimuli" in condition:
        condition = condition | {"stimuli": _with_sounds(condition["stimuli"], videos)}
    delays = condition.get("delays")
    if not isinstance(delays, dict):
        return condition
    return condition | {"delays": {name + SOUND_SUFFIX: delays[name] for name in videos if name in delays} | delays}


def with_sounds_of_videos(data: Data) -> Data:
    """The sound of the video `face` is the stimulus `face-sound`."""
    if not (is_tables(data.get("stimuli")) and is_tables(data.get("conditions"))):
        return data
    stimuli = dict(data["stimuli"])
    videos = []
    for name, table in data["stimuli"].items():
        if table.get("type") != "video":
            continue
        has_sound = table.get("sound", True)
        if not isinstance(has_sound, bool):
            raise ValueError(f"stimuli.{name}.sound: is true or false. Another file's sound is a stimulus of its own")
        if name + SOUND_SUFFIX in stimuli:
            raise ValueError(f"stimuli.{name}{SOUND_SUFFIX}: that name is for the video's own sound. Choose another")
        moved = ("sound", *(_OF_THE_SOUND if has_sound else ()))
        stimuli[name] = {key: value for key, value in table.items() if key not in moved}
        if has_sound:
            own = {key: table[key] for key in ("file", *_OF_THE_SOUND) if key in table}
            stimuli[name + SOUND_SUFFIX] = {"type": "sound", **own}
            videos.append(name)
    conditions = {name: _condition_with_sounds(table, videos) for name, table in data["conditions"].items()}
    return data | {"stimuli": stimuli, "conditions": conditions}


def with_senses_of_sequences(data: Data) -> Data:
    """A sequence has the output of its first step."""
    if not is_tables(data.get("stimuli")):
        return data
    stimuli = dict(data["stimuli"])
    for name, table in data["stimuli"].items():
        steps = list_from_one(table.get("of")) if table.get("type") == "sequence" else None
        if isinstance(steps, list | tuple) and steps and isinstance(steps[0], str):
            first = stimuli.get(steps[0], {}).get("type")
            kind = stimulus_class(first) if first != "sequence" else None
            stimuli[name] = table | ({"sense": kind.output} if kind else {})
    return data | {"stimuli": stimuli}
