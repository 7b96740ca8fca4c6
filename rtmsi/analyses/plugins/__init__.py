"""A user's own analyses. Only an option, or a paradigm that the user names, can have one loaded: never a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtmsi.analyses.plugins.files import analyses_in
from rtmsi.analyses.plugins.guard import Guard, guarded
from rtmsi.analyses.protocol import Analysis
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.analysis_plan.resolve import plan_before_streams
from rtmsi.design.paradigm.analysis import AnalysisTables
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.toml_files import validate
from rtmsi.engine.alerts import Alert
from rtmsi.errors import PluginError, choices
from rtmsi.options import Options
from rtmsi.settings import Settings


class Plugin(NamedTuple):
    analysis: Analysis
    guard: Guard


def own_files(plan: AnalysisPlan) -> list[Path]:
    named = plan.paradigm.analysis.files if plan.paradigm and plan.paradigm_is_given else ()
    given = [item for item in plan.own_analyses if isinstance(item, Path)]
    return list(dict.fromkeys(file.resolve() for file in (*map(Path, named), *given)))


def _load(plan: AnalysisPlan) -> list[Analysis]:
    found = [analysis for file in own_files(plan) for analysis in analyses_in(file)]
    for item in plan.own_analyses:
        if isinstance(item, Analysis):
            found.append(replace(item, name=item.name or (item.json[0].name if item.json else "analysis")))
        elif not isinstance(item, Path):
            raise PluginError(f"analyses takes files, or objects of rtmsi.plugin.Analysis; found {item!r}.")
    names = [analysis.name for analysis in found]
    for name in names:
        if names.count(name) > 1 or name in AnalysisTables.model_fields:
            raise PluginError(f"The name '{name}' is taken. Give your analysis another, with name=...")
    return found


def _refuse_unclaimed_tables(tables: AnalysisTables, analyses: Sequence[Analysis]) -> None:
    """A mistyped table would silently leave its analysis with the defaults."""
    claimed = [analysis.name for analysis in analyses if analysis.settings]
    for name in tables.own:
        if name not in claimed:
            hint = choices(name, [*claimed, *AnalysisTables.model_fields])
            raise PluginError(f"analysis.{name}: no analysis takes this table. {hint}")


def _settings(tables: AnalysisTables, analyses: Sequence[Analysis]) -> Iterator[Settings]:
    for analysis in analyses:
        if analysis.settings:
            yield validate(analysis.settings, tables.own.get(analysis.name, {}), f"[analysis.{analysis.name}]")


def with_plugins(plan: AnalysisPlan, is_live: bool = False, with_settings: bool = True) -> AnalysisPlan:
    analyses = _load(plan)
    if plan.paradigm_is_given:
        _refuse_unclaimed_tables(plan.analysis, analyses)
    guards = [Guard(analysis.name, is_live) for analysis in analyses]
    ready = tuple(Plugin(guarded(analysis, guard), guard) for analysis, guard in zip(analyses, guards, strict=True))
    settings = tuple(_settings(plan.analysis, analyses)) if with_settings else ()
    return replace(plan, plugins=ready, plugin_settings=settings)


def options_to_run(paradigm: Paradigm) -> Options:
    """For a paradigm that was read from the user's file. A mistake in its analyses shows now, before the run."""
    options = Options(analyses=tuple(map(Path, paradigm.analysis.files)))
    analyses = _load(plan_before_streams(options))
    _refuse_unclaimed_tables(paradigm.analysis, analyses)
    list(_settings(paradigm.analysis, analyses))
    return options


def own_warnings(plan: AnalysisPlan) -> list[Alert]:
    """Of those that have failed, and of those that the run had and this analysis lacks."""
    found = [item.guard.failure for item in plan.plugins if item.guard.failure]
    recorded = plan.session.paradigm.analysis.files if plan.session and not plan.paradigm_is_given else ()
    if recorded and not plan.plugins:
        names = ", ".join(Path(file).name for file in recorded)
        message = f"This run had your own {names}. A recording never loads code: to run it again, give --analysis FILE."
        found.append(Alert("own_analysis_missing", message))
    return found
