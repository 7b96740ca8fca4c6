"""The options of `rtmsi analyze`, and how they change a paradigm's [analysis] tables."""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtmsi.design.paradigm.analysis import AnalysisTables, window_problem
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.toml_files import validate
from rtmsi.errors import RtmsiError

_EARLIEST_WINDOW_S = -60
# Without a paradigm, interactions are looked for in an epoch that lasts this long after the marker, and up to then.
_SHORTEST_RESPONSE_S = 0.05
_INTERACTION_UNTIL_S = 0.3
# No RT window ends at 20 ms or lasts 20 s, so its unit can be told by its size.
_LONGEST_RT_S = 20
_MOST_HARMONICS = 10
FLAGS = {
    "frequencies": "--frequency",
    "harmonics": "--harmonics",
    "intermodulation": "--intermodulation",
    "smallest_amplitude": "--smallest-amplitude",
    "window": "--window",
    "channels": "--channel",
    "reference": "--reference",
    "reject": "--no-reject",
    "stream": "--stream",
    "markers": "--markers",
    "responses": "--response",
    "onset_sensors": "--sensor",
    "unit": "--unit",
    "mains": "--mains",
    "band": "--band",
    "contrast": "--contrast",
    "sensor_groups": "--pretest",
}
OF_A_SIGNAL = ("frequencies", "window", "channels", "reference", "unit", "mains", "band", "contrast", "sensor_groups")


@dataclass(frozen=True)
class Options:
    paradigm: str | Path | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    frequencies: Sequence[float] = ()
    harmonics: int | None = None
    intermodulation: int | None = None
    window: tuple[float, float] | None = None
    channels: Sequence[str] = ()
    reject: bool = True
    stream: str | None = None
    markers: Sequence[str] = ()
    responses: Sequence[str] = ()
    unit: str | None = None
    mains: int | None = None
    band: tuple[float, float] | None = None
    contrast: tuple[str, str] | None = None
    smallest_amplitude: float | None = None
    reference: Sequence[str] | None = None  # channels, or "average" or "none" alone
    onset_sensors: Sequence[str] = ()  # channels that show the true onsets, in place of the rig's
    sensor_groups: Mapping[str, Sequence[str]] = field(default_factory=dict)  # from pretests
    # As for a table, where a group has recordings.
    rt_window: tuple[float, float] | None = None
    trim: float = 0.0
    keep: Sequence[str] = ()
    plain: bool = False  # only epochs are wanted, without the paradigm's filters and tests

    def given(self, names: Iterable[str]) -> list[str]:
        """The flags of those among these options that the user has set."""
        defaults = Options()
        return [FLAGS[name] for name in names if not np.array_equal(getattr(self, name), getattr(defaults, name))]


def rt_window_in_seconds(window: tuple[float, float]) -> tuple[float, float]:
    shortest, longest = window
    if not shortest < longest:
        raise RtmsiError("--rt-window takes the shortest RT first, like --rt-window 0.1 0.8.")
    if 0 < shortest < 1 and _LONGEST_RT_S < longest < math.inf:
        raise RtmsiError(f"--rt-window {shortest:g} {longest:g} seems to mix seconds and ms. Give both in one unit.")
    scale = 1e-3 if (longest if longest < math.inf else shortest) > _LONGEST_RT_S else 1.0
    return shortest * scale, longest * scale


def apply_options(options: Options, paradigm: Paradigm | None) -> AnalysisTables:
    _check(options)
    tables = (paradigm.analysis if paradigm else AnalysisTables()).model_dump()
    if options.plain:
        rejection = tables["reject"] | {"window": None, "z": None}
        tables = AnalysisTables().model_dump() | {"reject": rejection}

    if steady_state := _steady_state(options, paradigm):
        tables["steady_state"] = steady_state
    elif options.window:
        start, stop = options.window
        tables["epoch"] = (start if start < 0 else tables["epoch"][0], stop)

    start, stop = tables["epoch"]
    if paradigm is None and not options.plain and start < 0 and stop > _SHORTEST_RESPONSE_S:
        # These run only if the markers turn out to be A, V and AV.
        tables["additive"] = {"window": (0, min(stop, _INTERACTION_UNTIL_S))}
        tables["contrasts"] = {}
    if options.band:
        low, high = options.band
        tables["preprocess"] |= {"highpass": low or None, "lowpass": high or None}
    if options.reference is not None:
        words: dict[tuple[str, ...], object] = {("average",): "average", ("none",): ()}
        tables["preprocess"]["reference"] = words.get(tuple(options.reference), tuple(options.reference))
    if options.contrast:
        plus, minus = options.contrast
        contrasts = tables["contrasts"] or {}
        weights = contrasts.get("weights", {}) | {f"{plus} − {minus}": {plus: 1, minus: -1}}
        tables["contrasts"] = contrasts | {"weights": weights}
    if options.sensor_groups:
        tables["sensors"] = {"groups": options.sensor_groups}
    return validate(AnalysisTables, tables, "The analysis options")


def _check(options: Options) -> None:
    for name in ("window", "band", "contrast", "rt_window"):
        value = getattr(options, name)
        if value is not None and (isinstance(value, str) or not isinstance(value, Sized) or len(value) != 2):
            raise RtmsiError(f"{name} takes two values; found {value!r}.")
    if options.contrast and options.contrast[0] == options.contrast[1]:
        raise RtmsiError(f"--contrast takes two different conditions; found {options.contrast[0]} twice.")
    if options.harmonics is not None and options.harmonics not in range(1, _MOST_HARMONICS + 1):
        raise RtmsiError(f"--harmonics is a whole number from 1 to {_MOST_HARMONICS}; found {options.harmonics!r}.")
    if options.intermodulation not in (None, 2, 3, 4):
        raise RtmsiError(f"--intermodulation is an order of 2, 3 or 4; found {options.intermodulation!r}.")
    if options.reject not in (True, False):
        raise RtmsiError(f"reject is True or False; found {options.reject!r}. A paradigm's file sets the limits.")
    if not all(0 < frequency < math.inf for frequency in options.frequencies):
        raise RtmsiError("--frequency must be above 0 Hz.")
    if options.mains not in (None, 50, 60):
        raise RtmsiError(f"--mains is 50 or 60; found {options.mains}.")
    if options.window and not _EARLIEST_WINDOW_S <= options.window[0] < options.window[1] < math.inf:
        raise RtmsiError("--window takes seconds from the marker, the earlier first, like --window 0.5 2.5.")


def _steady_state(options: Options, paradigm: Paradigm | None) -> dict[str, Any]:
    """Empty if neither the paradigm nor the options name a frequency."""
    table = paradigm.steady_state.model_dump() if paradigm and paradigm.steady_state and not options.plain else {}
    if options.frequencies:
        table["frequencies"] = tuple(dict.fromkeys(options.frequencies))
    if not table:
        flags = options.given(["harmonics", "intermodulation", "smallest_amplitude"])
        if flags and not options.plain:
            raise RtmsiError(f"{flags[0]} is of a steady-state response. Give its --frequency too.")
        return table
    if options.smallest_amplitude is not None:
        table["smallest_amplitude"] = options.smallest_amplitude
    if options.window:
        table["window"] = options.window
    if options.harmonics:
        table["harmonics"] = options.harmonics
    if options.intermodulation:
        table["intermodulation"] = options.intermodulation
        if len(table["frequencies"]) < 2:
            raise RtmsiError("--intermodulation is of two frequencies. Give --frequency twice.")
    if options.events and not options.paradigm:
        table["conditions"] = ()  # the recording's own names for them no longer hold
    if "window" not in table:
        raise RtmsiError("--frequency needs the time of the steady response, like --window 0.5 2.5.")
    if problem := window_problem(table["window"], min(table["frequencies"])):
        raise RtmsiError(f"--window {problem}.")
    return table
