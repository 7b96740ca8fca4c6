"""Gives a paradigm what its [questions] need, and checks that they can be answered."""

import json
from pathlib import Path
from typing import Any

from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S
from rtmsi.design.paradigm.comparisons import is_signal, races_asked, sides_of, sums_to_zero, weights_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_CURVES, OF_STEADY_STATES, QuestionSettings
from rtmsi.design.paradigm.tables import STOPPING_VERDICTS
from rtmsi.design.toml_files import read_text
from rtmsi.errors import RtmsiError, choices

Data = dict[str, Any]
_SEQUENTIAL = ("rt", "accuracy", "share", "amplitude")


def _map_from(path: Path, question: str) -> Any:
    """That of the question of the same name in an earlier JSON result, or else the only one there."""
    key = f"questions.{question}.map"
    try:
        result = json.loads(read_text(path))
        rows = result.get("own_questions") or result.get("group", {}).get("own_questions", ())
        maps = {row["question"]: row["map"] for row in rows if row.get("map")}
    except RtmsiError as error:
        raise ValueError(f"{key}: {error}") from None
    except (ValueError, AttributeError, TypeError, KeyError):
        raise ValueError(f"{key}: {path} is no result of rtmsi. Save one with --json") from None
    if question not in maps and len(maps) != 1:
        found = f"maps of {', '.join(maps)}, and none of {question}" if maps else "no map"
        raise ValueError(f"{key}: {path} holds {found}. Only an erp question that was answered gives one")
    return maps.get(question) or next(iter(maps.values()))


def with_maps(data: Data, folder: Path) -> Data:
    """A recording then holds the map itself, and needs no other file."""
    questions = data.get("questions")
    if not isinstance(questions, dict):
        return data
    read = {
        name: table | {"map": _map_from(folder / table["map"].replace("\\", "/"), name)}
        for name, table in questions.items()
        if isinstance(table, dict) and isinstance(table.get("map"), str)
    }
    return data | {"questions": questions | read}


def needed_tables(paradigm: Paradigm, given: Data) -> Data:
    """The `given` tables of [analysis], and unless they have them, an epoch and a steady state for every question."""
    analysis = dict(given)
    asked = paradigm.questions.values()
    ends = [spec.window[1] for spec in asked if spec.measure == "erp" and spec.window]
    if ends and "epoch" not in analysis:
        analysis["epoch"] = (paradigm.analysis.epoch[0], max(paradigm.analysis.epoch[1], *ends))
    steady = [spec for spec in asked if spec.measure in OF_STEADY_STATES]
    tagged = [part for name in paradigm.conditions for part in paradigm.parts(name) if part.stimulus.tags]
    window = next((spec.window for spec in steady if spec.window), None)
    table: Data = {"window": window, "harmonics": max((spec.harmonics or 1 for spec in steady), default=1)}
    if steady and tagged:
        all_are_on = max(part.delay for part in tagged), min(part.delay + part.stimulus.length for part in tagged)
        analysis["steady_state"] = table | {"window": window or all_are_on} | analysis.get("steady_state", {})
    elif window and (frequencies := sorted({spec.frequency for spec in steady if spec.frequency})):
        analysis["steady_state"] = table | {"frequencies": frequencies} | analysis.get("steady_state", {})
    return analysis


def is_sequential(paradigm: Paradigm, spec: QuestionSettings) -> bool:
    if spec.measure == "race":
        return len(races_asked(paradigm, spec)) == 1
    sides = sides_of(paradigm, spec)
    # Trials are paired as they come, so a side's conditions count alike only if they are equally frequent.
    is_even = all(len({paradigm.conditions[name].trials for name in side.conditions}) == 1 for side in sides)
    is_difference = len(sides) == 2 and sides[0].weight == -sides[1].weight
    return spec.measure in _SEQUENTIAL and is_difference and is_even and (spec.harmonics or 1) == 1


def _check_steady_state(paradigm: Paradigm, spec: QuestionSettings) -> None:
    steady = paradigm.steady_state
    if not steady:
        raise ValueError("measure: no stimulus is modulated. Give its frequency and window")
    known = [f"{hz:g}" for hz in steady.frequencies]
    if spec.frequency is None and len(known) > 1:
        raise ValueError(f"frequency: say which. {choices('', known)}")
    if spec.frequency is not None and spec.frequency not in steady.frequencies:
        raise ValueError(f"frequency: nothing is analysed at {spec.frequency:g} Hz. {choices('', known)}")
    if (spec.harmonics or 1) > steady.harmonics:
        raise ValueError(f"harmonics: analysis.steady_state has only {steady.harmonics}. Raise that too")
    if spec.window and spec.window != steady.window:
        raise ValueError(f"window: all steady responses are read in one, {list(steady.window)}. Leave it out here")


def _check_answers(paradigm: Paradigm, spec: QuestionSettings) -> None:
    keys = paradigm.response.keys
    if spec.answer is not None and spec.answer not in keys:
        raise ValueError(f"answer: response.keys has no '{spec.answer}'. {choices(spec.answer, keys)}")
    if spec.measure == "dprime" and keys and not spec.answer:
        raise ValueError(f"answer: say which one means yes. {choices('', keys)}")
    if spec.measure == "dprime" and all(is_signal(paradigm, spec, name) for name in paradigm.conditions):
        raise ValueError("measure: d′ needs a condition in which yes is wrong. Add one, such as catch trials")
    if spec.measure in OF_CURVES:
        graded = [factor for factor in paradigm.factors.values() if factor.is_graded]
        if not graded or not (keys or paradigm.analysis.psychometric):
            raise ValueError("measure: a curve needs response.keys, and a factor with three or more numbers")
        if spec.expect is not None and all(factor.unit != "s" for factor in graded):
            raise ValueError("expect: the simulated participant can shift only curves along an asynchrony. Remove it")


def _check(paradigm: Paradigm, spec: QuestionSettings) -> None:
    if spec.region is not None and spec.region not in paradigm.regions:
        raise ValueError(f"region: [regions] has no '{spec.region}'. {choices(spec.region, paradigm.regions)}")
    if spec.measure == "race":
        races_asked(paradigm, spec)
        return
    if spec.measure in OF_STEADY_STATES:
        _check_steady_state(paradigm, spec)
    _check_answers(paradigm, spec)
    weights = weights_of(sides_of(paradigm, spec))
    if spec.weights and spec.measure != "erp" and not sums_to_zero(weights):
        raise ValueError(f"weights: for {spec.measure} they must sum to 0; found {sum(weights.values()):g}")
    epoch = paradigm.analysis.epoch
    start, stop = spec.window or epoch
    if spec.measure == "erp" and (start < epoch[0] or stop > epoch[1] or stop - start < SHORTEST_WINDOW_S - 1e-9):
        raise ValueError(f"window: it must last 0.02 s or more within analysis.epoch, {list(epoch)}")
    if spec.measure == "phase_concentration" and spec.expect is not None:
        raise ValueError("expect: the simulated participant cannot plant a phase concentration. Remove it")


def check_questions(paradigm: Paradigm) -> None:
    for name, channels in paradigm.regions.items():
        if not channels:
            raise ValueError(f'regions.{name}: name its channels, like ["O1", "Oz", "O2"]')
    for name, spec in paradigm.questions.items():
        try:
            _check(paradigm, spec)
        except ValueError as error:
            raise ValueError(f"questions.{name}.{error}") from None
    for name in paradigm.stopping.questions if paradigm.stopping else ():
        if name not in paradigm.questions:
            hint = choices(name, [*STOPPING_VERDICTS, *paradigm.questions])
            raise ValueError(f"stopping.on: there is no verdict or question '{name}'. {hint}")
        if not is_sequential(paradigm, paradigm.questions[name]):
            which = f"a race at one level, or two sides compared in {', '.join(_SEQUENTIAL)}"
            raise ValueError(f"stopping.on: {name} has no sequential test. That takes {which}")
