"""The options of `rtmsi analyze`, and how they change a paradigm's [analysis] tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtmsi.design.analysis import AnalysisTables, window_problem
from rtmsi.design.paradigm import Paradigm
from rtmsi.design.toml_files import validate
from rtmsi.errors import RtmsiError

_EARLIEST_WINDOW_S = -60
# Without a paradigm, interactions are looked for in an epoch that lasts this long after the marker, and up to then.
_SHORTEST_RESPONSE_S = 0.05
_INTERACTION_UNTIL_S = 0.3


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
    plain: bool = False  # only epochs are wanted, without the paradigm's filters and tests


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
        tables["contrasts"] = (tables["contrasts"] or {}) | {"weights": {f"{plus} − {minus}": {plus: 1, minus: -1}}}
    if options.sensor_groups:
        tables["sensors"] = {"groups": options.sensor_groups}
    return validate(AnalysisTables, tables, "The analysis options")


def _check(options: Options) -> None:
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
        if options.smallest_amplitude is not None and not options.plain:
            raise RtmsiError("--smallest-amplitude is of a steady-state response. Give its --frequency too.")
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
