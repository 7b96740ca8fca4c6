"""How the options change a paradigm's [analysis] tables."""

import math
from collections.abc import Sequence
from typing import Any

from rtmsi.analysis_plan.presets import Presets
from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S, AnalysisTables, window_problem
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.toml_files import validate
from rtmsi.errors import RtmsiError
from rtmsi.inputs.choice import Inputs
from rtmsi.inputs.recordings.recording import MIRRORED_S
from rtmsi.options import Options
from rtmsi.streams.chunks import Stream

# Without a paradigm, interactions are looked for in an epoch that lasts this long after the marker, and up to then.
_SHORTEST_RESPONSE_S = 0.05
_INTERACTION_UNTIL_S = 0.3
_PHASE_TOLERANCE_CYCLES = 0.001  # by which --every may miss a whole number of cycles
_TABLES_WITH_A_WINDOW = ("reject", "paper_rules", "additive", "contrasts")

Window = tuple[float, float]
_Tables = dict[str, Any]  # as a TOML file would hold them, before they are validated


def apply_options(options: Options, presets: Presets, paradigm: Paradigm | None, inputs: Inputs) -> AnalysisTables:
    """Return the tables to analyse by: the paradigm's or the default ones, as the options change them."""
    tables = _starting_tables(options, paradigm, presets.is_plain)

    window = presets.window or options.window
    if options.every and not window:
        window = (0.0, options.every)
    steady_state = _steady_state(options, presets, paradigm, window)
    if steady_state:
        tables["steady_state"] = steady_state
    elif window:
        start, stop = window
        # A window that begins at the marker or later keeps the usual baseline before it.
        tables["epoch"] = (start if start < 0 else tables["epoch"][0], stop)
    if options.every and window:
        _check_regular_trials(options.every, window, steady_state.get("frequencies", ()))
        tables["epoch"] = window
    if inputs.epoched:
        _refuse_window_beyond(inputs.epoched, tables["steady_state"]["window"] if tables["steady_state"] else window)
        tables |= _cut_to_epochs(tables, inputs.epoched)
    if not paradigm and not presets.is_plain:
        tables |= _default_interaction_tests(tables["epoch"])

    if options.band:
        low, high = options.band
        tables["preprocess"] |= {"highpass": low or None, "lowpass": high or None}
    reference = reference_of(options, paradigm, inputs.signal)
    if reference is not None:
        tables["preprocess"]["reference"] = _reference_setting(reference)
    if options.contrast:
        tables["contrasts"] = _with_contrast(tables["contrasts"] or {}, *options.contrast)
    if presets.sensor_groups:
        tables["sensors"] = {"groups": presets.sensor_groups}

    # The rules for what users write do not apply to tables that stay as a recording stored them.
    is_changed = bool(window or options.band or options.contrast) or reference is not None
    return validate(AnalysisTables, tables, "The analysis options", is_recorded=not is_changed)


def reference_of(options: Options, paradigm: Paradigm | None, signal: Stream | None) -> Sequence[str] | None:
    """Return the reference that replaces the paradigm's, or None if there is none.

    It is the user's, or else the channels that the header of an unreferenced signal names. No average is assumed,
    since that can cancel a response.
    """
    if options.reference is not None:
        return options.reference
    if paradigm and paradigm.analysis.preprocess.reference:
        return None
    if not signal or not signal.unreferenced or not signal.reference:
        return None
    labels = {channel.label for channel in signal.channels}
    return signal.reference if set(signal.reference) < labels else None


def _reference_setting(reference: Sequence[str]) -> str | tuple[str, ...]:
    if list(reference) == ["average"]:
        return "average"
    if list(reference) == ["none"]:
        return ()
    return tuple(reference)


def _starting_tables(options: Options, paradigm: Paradigm | None, is_plain: bool) -> _Tables:
    """Return the paradigm's tables or the default ones, with the kind of cleaning that is in force."""
    tables = (paradigm.analysis if paradigm else AnalysisTables()).model_dump()
    if options.cleaning:
        tables |= _cleaning(tables, is_standard=options.cleaning == "standard")
    elif not paradigm and not is_plain:
        tables |= _cleaning(tables, is_standard=True)
    if is_plain:
        rejection = tables["reject"] | {"window": None, "z": None}
        return AnalysisTables().model_dump() | {"reject": rejection}
    return tables


def _cleaning(tables: _Tables, is_standard: bool) -> _Tables:
    """Return the tables of the standard cleaning, or of the paper's.

    The standard is to mend a trial, and to reject only by the peak-to-peak limits. The papers only reject.
    """
    steps = dict.fromkeys(("correct_blinks", "interpolate", "weigh_trials"), is_standard)
    if is_standard:
        without_stricter_limits = dict.fromkeys(("eog_uv", "moving_sd_uv", "eog_moving_sd_uv", "z"))
        reject = tables["reject"] | without_stricter_limits | {"after_reference": True}
    elif tables["paper_rules"]:
        reject = tables["paper_rules"]
    else:
        reject = tables["reject"] | {"after_reference": False}
    return {"preprocess": tables["preprocess"] | steps, "reject": reject}


def _steady_state(options: Options, presets: Presets, paradigm: Paradigm | None, window: Window | None) -> _Tables:
    """Return the steady-state table, which is empty if neither the paradigm nor the options name a frequency."""
    table = {}
    if paradigm and paradigm.steady_state and not presets.is_plain:
        table = paradigm.steady_state.model_dump()
    if options.frequencies and not presets.window:
        table["frequencies"] = tuple(dict.fromkeys(options.frequencies))
    if not table:
        flags = options.given(["harmonics", "intermodulation", "smallest_amplitude"])
        if flags and not presets.is_plain:
            raise RtmsiError(f"{flags[0]} is of a steady-state response. Give its --frequency too.")
        return table

    if options.smallest_amplitude is not None:
        table["smallest_amplitude"] = options.smallest_amplitude
    if window:
        table["window"] = window
    if options.harmonics:
        table["harmonics"] = options.harmonics
    if options.intermodulation:
        table["intermodulation"] = options.intermodulation
        if len(table["frequencies"]) < 2:
            raise RtmsiError("--intermodulation is of two frequencies. Give --frequency twice.")
    if options.events and not options.paradigm:
        table["conditions"] = ()  # The recording's own names for them no longer hold.

    if "window" not in table:
        raise RtmsiError("--frequency needs the time of the steady response, like --window 0.5 2.5.")
    problem = window_problem(table["window"], min(table["frequencies"]))
    if problem:
        raise RtmsiError(f"--window {problem}.")
    return table


def _check_regular_trials(every: float, window: Window, frequencies: Sequence[float]) -> None:
    """Raise unless the trials of --every share no samples, and each finds a steady response in the same phase."""
    start, stop = window
    if stop - start > every + 1e-9:
        raise RtmsiError(f"--window lasts longer than --every {every:g}, so trials would overlap. Make them equal.")
    for hz in frequencies:
        cycles = hz * every
        if abs(cycles - round(cycles)) > _PHASE_TOLERANCE_CYCLES:
            raise RtmsiError(
                f"--every {every:g} is no whole number of cycles of {hz:g} Hz, so each trial would begin in another "
                f"phase. Try --every {math.ceil(cycles) / hz:.6g}."
            )


def _refuse_window_beyond(epoched: Window, window: Window | None) -> None:
    first, last = epoched
    if window and (window[0] < first or window[1] > last):
        raise RtmsiError(
            f"Its epochs last from {first:.3f} to {last:.3f} s, and hold no window from {window[0]:g} to "
            f"{window[1]:g}. Give a --window within them, or the continuous recording."
        )


def _cut_to_epochs(tables: _Tables, epoched: Window) -> _Tables:
    """Return the entries that change when each window is cut to what a file of epochs holds."""
    first, last = epoched
    changed: _Tables = {
        "epoch": _overlap(tables["epoch"], epoched) or (first, min(last, first + 1)),
        "baseline": _overlap(tables["baseline"], epoched),
        "preprocess": tables["preprocess"] | {"padding": min(tables["preprocess"]["padding"], MIRRORED_S)},
    }
    for name in _TABLES_WITH_A_WINDOW:
        if not tables[name]:
            continue
        window = _overlap(tables[name]["window"], epoched)
        if name == "additive" and not window:
            changed[name] = None  # The other tables can do without a window, and take theirs from the epoch.
        else:
            changed[name] = tables[name] | {"window": window}
    return changed


def _overlap(window: Window | None, epoched: Window) -> Window | None:
    """Return the part of a window that lies within the epochs, or None if that is too short to use."""
    if not window:
        return None
    start = max(window[0], epoched[0])
    stop = min(window[1], epoched[1])
    return (start, stop) if stop - start >= SHORTEST_WINDOW_S else None


def _default_interaction_tests(epoch: Window) -> _Tables:
    """Return the tests for a recording with no paradigm. They run only if its markers turn out to be A, V and AV."""
    start, stop = epoch
    if start >= 0 or stop <= _SHORTEST_RESPONSE_S:
        return {}
    return {"additive": {"window": (0, min(stop, _INTERACTION_UNTIL_S))}, "contrasts": {}}


def _with_contrast(contrasts: _Tables, plus: str, minus: str) -> _Tables:
    weights = contrasts.get("weights", {}) | {f"{plus} − {minus}": {plus: 1, minus: -1}}
    return contrasts | {"weights": weights}
