"""The views of the live page: which panels each holds, and when each is drawn anew."""

import functools
import zlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from rtmsi.figures.plots import Panel, Selection, select, table_panel
from rtmsi.study.common import Study
from rtmsi.views import study_tables, tables
from rtmsi.views.json_result import plain
from rtmsi.views.monitor_state import Scene
from rtmsi.views.panels import behaviour, evoked, signal, steady, study
from rtmsi.views.status import condensed, status


class _Slot(NamedTuple):
    build: Callable[[Scene, Selection], Panel]
    columns: int = 1
    rows: int = 1
    pace: str = "trial"  # drawn anew with each "trial", "second" or "frame"; a "table" with the first two


def _table(make: Callable[[Scene], tables.Table], columns: int = 1, rows: int = 1) -> _Slot:
    return _Slot(lambda scene, _: table_panel(make(scene)), columns, rows, "table")


def _tested(make: Callable[[Study], tables.Table], columns: int = 1, rows: int = 1) -> _Slot:
    return _table(lambda scene: make(scene.study or Study(provisional=True)), columns, rows)


def _study_views(scene: Scene) -> dict[str, list[_Slot]]:
    analysis, found, views = scene.snapshot.findings.plan.analysis, scene.study or Study(), {}
    if found.get("additive"):
        measures = [_Slot(functools.partial(study.additive, measure=measure)) for measure in study_tables.MEASURE_NAMES]
        last = _Slot(study.bootstrap) if analysis.bootstrap else _Slot(evoked.by_condition)
        views["Interaction"] = [*measures, _tested(study_tables.additive_table, 2), last]
    if found.get("contrasts"):
        published = [_tested(study_tables.bootstrap_table)] if analysis.bootstrap else []
        views["Contrasts"] = [
            _Slot(study.contrasts, 3 - len(published)),
            *published,
            _tested(study_tables.contrast_table, 3),
        ]
    if analysis.time_frequency:
        views["Wavelets"] = [
            *(_Slot(study.phase_map, 2), _tested(study_tables.time_frequency_table)),
            *(_Slot(study.power_map, 2), _tested(study_tables.maximum_table)),
        ]
    if analysis.sensors:
        additivity, groups = _tested(study_tables.complex_table), _tested(study_tables.sensor_table, 2)
        views["Sensors"] = [_Slot(study.phasors, rows=2), _Slot(study.onsets), additivity, groups]
    elif found.get("ssr_additive"):
        views["Sensors"] = [_Slot(study.phasors, rows=2), _tested(study_tables.complex_table, 2, 2)]
    return views


def _warnings(scene: Scene) -> tables.Table:
    return tables.Table(
        "Warnings so far", ("Message",), [[alert.message] for alert in condensed(scene.snapshot.raised)]
    )


def _beyond_miller(scene: Scene) -> tables.Table:
    person = scene.snapshot.findings.behaviour
    return study_tables.inequality_table([person]) if person.inequalities else study_tables.gain_table(person)


def _views(scene: Scene) -> dict[str, list[_Slot]]:
    """Each fills a grid of three columns and two rows."""
    findings, blind = scene.snapshot.findings, scene.context.blind
    plan, has_signal = findings.plan, findings.layout is not None
    has_steady = bool(findings.bins) and not blind
    has_task = plan.expects_responses and not blind
    trials = _table(lambda s: tables.trial_table(s.snapshot.findings))
    quality = _Slot(signal.quality_map, pace="second")
    race, responses = (_Slot(behaviour.race), _table(lambda s: tables.behaviour_table(s.snapshot.findings.behaviour)))

    views: dict[str, list[_Slot]] = {}
    if has_steady:
        verdicts = _table(lambda s: tables.steady_table(s.snapshot.findings, brief=True))
        third = race if has_task and plan.answered.pairs else _Slot(steady.evidence)
        views["Overview"] = [_Slot(steady.spectrum), _Slot(steady.phases), third, verdicts, quality, trials]
    elif has_task and has_signal:
        views["Overview"] = [_Slot(evoked.by_condition, 2), race, responses, quality, trials]
    if has_signal:
        views["Signal"] = [_Slot(signal.traces, 2, 2, "frame"), quality, _Slot(signal.spectrum, pace="second")]
    if has_steady:
        panels = (steady.spectrum, steady.phases, steady.topography, steady.f_history, steady.evidence, steady.numbers)
        views["Steady state"] = [_Slot(panel) for panel in panels]
    if has_task:
        views["Behaviour"] = [
            race,
            _Slot(behaviour.drift, 2),
            _Slot(behaviour.evidence),
            responses,
            _table(_beyond_miller),
        ]
    if has_signal and not blind:
        views["Evoked"] = [_Slot(evoked.by_condition, 2, 2), _Slot(evoked.butterfly), _Slot(evoked.topography)]
        views |= _study_views(scene)
    views["Log"] = [
        trials,
        _table(lambda s: tables.timing_table(s.snapshot)),
        _table(lambda s: tables.rejected_table(s.snapshot.findings), rows=2),
        _table(_warnings),
        _table(lambda s: tables.action_table(s.snapshot)),
    ]
    return views


def page_state(scene: Scene, query: Mapping[str, str]) -> dict[str, Any]:
    """`query` holds the page's choices, and in `have` the keys of the panels that it shows already."""
    snapshot, findings = scene.snapshot, scene.snapshot.findings
    views = _views(scene)
    view = query["view"] if query.get("view") in views else next(iter(views))
    selection = select(scene, query, "Interaction" if view == "Contrasts" else view)
    second = (int(snapshot.elapsed), len(snapshot.actions))
    tested = id(scene.study) if view in _study_views(scene) else None
    paces = {
        "trial": (selection, findings.version, tested),
        "table": (second, findings.version, tested),
        "second": (second, selection.channel),
        "frame": (snapshot.elapsed, selection),
    }
    panels = []
    for place, slot in enumerate(views[view]):
        shows = (view, place, paces[slot.pace])
        key = f"{zlib.crc32(repr(shows).encode()):x}"
        content = {} if key in query.get("have", "").split(",") else slot.build(scene, selection)
        panels.append({"key": key, "columns": slot.columns, "rows": slot.rows, **content})
    names = findings.layout.names if findings.layout else []
    choices = {
        "condition": [] if scene.context.blind else list(findings.tallies),
        "channel": names,
        "frequency": [] if scene.context.blind else [f"{item.frequency:g}" for item in findings.bins],
    }
    chosen = {
        "condition": selection.condition,
        "channel": names[selection.channel] if names else "",
        "frequency": f"{findings.bins[selection.bin].frequency:g}" if findings.bins else "",
    }
    state = {"status": status(scene), "views": list(views), "view": view, "choices": choices, "chosen": chosen}
    return {**plain(state | {"marked_bad": snapshot.marked_bad}), "panels": panels}
