"""How the options change a paradigm's [analysis] tables."""

import math
from dataclasses import replace
from typing import Any

from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S, AnalysisTables, window_problem
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.toml_files import validate
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings.recording import MIRRORED_S
from rtmsi.options import Options

# Without a paradigm, interactions are looked for in an epoch that lasts this long after the marker, and up to then.
_SHORTEST_RESPONSE_S = 0.05
_INTERACTION_UNTIL_S = 0.3
_CYCLES_OFF = 0.001
_CHANGE_THE_TABLES = ("window", "band", "reference", "contrast")


def apply_options(options: Options, paradigm: Paradigm | None) -> AnalysisTables:
    """Return the tables to analyse by."""
    tables = (paradigm.analysis if paradigm else AnalysisTables()).model_dump()
    if options.cleaning:
        tables |= _cleaning(tables, is_standard=options.cleaning == "standard")
    elif not paradigm and not options.plain:
        tables |= _cleaning(tables, is_standard=True)
    if options.plain:
        rejection = tables["reject"] | {"window": None, "z": None}
        tables = AnalysisTables().model_dump() | {"reject": rejection}

    if options.every and not options.window:
        options = replace(options, window=(0.0, options.every))
    steady_state = _steady_state(options, paradigm)
    if steady_state:
        tables["steady_state"] = steady_state
    elif options.window:
        start, stop = options.window
        tables["epoch"] = (start if start < 0 else tables["epoch"][0], stop)
    if options.every:
        tables["epoch"] = _each_stretch(options, options.every, steady_state)
    if options.epoched:
        tables = _within_epochs(tables, options, *options.epoched)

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
    is_as_stored = not options.given(_CHANGE_THE_TABLES)
    return validate(AnalysisTables, tables, "The analysis options", is_recorded=is_as_stored)


def _each_stretch(options: Options, every: float, steady_state: dict[str, Any]) -> tuple[float, float]:
    """The epoch of --every. Its trials must share no samples, and find a steady response in the same phase."""
    start, stop = options.window or (0.0, every)
    if stop - start > every + 1e-9:
        raise RtmsiError(f"--window lasts longer than --every {every:g}, so trials would overlap. Make them equal.")
    for hz in steady_state.get("frequencies", ()):
        if abs(hz * every - round(hz * every)) > _CYCLES_OFF:
            raise RtmsiError(
                f"--every {every:g} is no whole number of cycles of {hz:g} Hz, so each trial would begin in another "
                f"phase. Try --every {math.ceil(hz * every) / hz:.6g}."
            )
    return start, stop


def _within_epochs(tables: dict[str, Any], options: Options, first: float, last: float) -> dict[str, Any]:
    """A window that the user or the paradigm asks for must be there. The epoch around it shrinks to what is."""
    asked = tables["steady_state"]["window"] if tables["steady_state"] else options.window
    if asked and (asked[0] < first or asked[1] > last):
        raise RtmsiError(
            f"Its epochs last from {first:.3f} to {last:.3f} s, and hold no window from {asked[0]:g} to {asked[1]:g}. "
            "Give a --window within them, or the continuous recording."
        )

    def within(window: tuple[float, float] | None) -> tuple[float, float] | None:
        start, stop = (max(window[0], first), min(window[1], last)) if window else (0.0, 0.0)
        return (start, stop) if stop - start >= SHORTEST_WINDOW_S else None

    epoch = within(tables["epoch"]) or (first, min(last, first + 1))
    shorter: dict[str, Any] = {"epoch": epoch, "baseline": within(tables["baseline"])}
    for name, table in tables.items():
        if name in ("reject", "paper_rules", "additive", "contrasts") and table:
            window = within(table["window"])
            shorter[name] = table | {"window": window} if window or name != "additive" else None
    padding = min(tables["preprocess"]["padding"], MIRRORED_S)
    return tables | shorter | {"preprocess": tables["preprocess"] | {"padding": padding}}


def _cleaning(tables: dict[str, Any], is_standard: bool) -> dict[str, Any]:
    """The standard is to mend a trial, with none but the peak-to-peak limits. The papers only reject."""
    steps = dict.fromkeys(("correct_blinks", "interpolate", "weigh_trials"), is_standard)
    if is_standard:
        stricter_limits = dict.fromkeys(("eog_uv", "moving_sd_uv", "eog_moving_sd_uv", "z"))
        reject = tables["reject"] | stricter_limits | {"after_reference": True}
    else:
        reject = tables["paper_rules"] or tables["reject"] | {"after_reference": False}
    return {"preprocess": tables["preprocess"] | steps, "reject": reject}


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
    problem = window_problem(table["window"], min(table["frequencies"]))
    if problem:
        raise RtmsiError(f"--window {problem}.")
    return table
