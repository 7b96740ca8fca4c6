"""A user's own analyses. Only an option, or a paradigm that the user names, can have one loaded: never a recording."""

from collections.abc import Sequence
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
    analysis: Analysis  # with its functions guarded
    guard: Guard


def plugin_files(plan: AnalysisPlan) -> list[Path]:
    """Return the full path of each Python file that the user's paradigm or options name, once."""
    files = []
    if plan.paradigm and plan.paradigm_is_given:
        files += [Path(name) for name in plan.paradigm.analysis.files]
    files += [given for given in plan.own_analyses if isinstance(given, Path)]
    return list(dict.fromkeys(file.resolve() for file in files))


def _named(analysis: Analysis) -> Analysis:
    """Return an analysis that was given as an object. If it has no name, it takes that of its first JSON key."""
    if analysis.name:
        return analysis
    name = analysis.json[0].name if analysis.json else "analysis"
    return replace(analysis, name=name)


def _refuse_taken_names(analyses: Sequence[Analysis]) -> None:
    names = [analysis.name for analysis in analyses]
    for name in names:
        if names.count(name) > 1 or name in AnalysisTables.model_fields:
            raise PluginError(f"The name '{name}' is taken. Give your analysis another, with name=...")


def _load(plan: AnalysisPlan) -> list[Analysis]:
    """Return the analyses in the user's files, and then those that were given as objects."""
    analyses = []
    for file in plugin_files(plan):
        analyses += analyses_in(file)
    for given in plan.own_analyses:
        if isinstance(given, Analysis):
            analyses.append(_named(given))
        elif not isinstance(given, Path):
            raise PluginError(f"analyses takes files, or objects of rtmsi.plugin.Analysis; found {given!r}.")
    _refuse_taken_names(analyses)
    return analyses


def _refuse_unclaimed_tables(tables: AnalysisTables, analyses: Sequence[Analysis]) -> None:
    """Refuse a table that no analysis takes. If its name is mistyped, its analysis would silently get the defaults."""
    claimed = [analysis.name for analysis in analyses if analysis.settings]
    for name in tables.own:
        if name not in claimed:
            hint = choices(name, [*claimed, *AnalysisTables.model_fields])
            raise PluginError(f"analysis.{name}: no analysis takes this table. {hint}")


def _checked_settings(tables: AnalysisTables, analyses: Sequence[Analysis]) -> tuple[Settings, ...]:
    """Return the table of each analysis that takes one, as an object of its class."""
    settings = []
    for analysis in analyses:
        if analysis.settings:
            table = tables.own.get(analysis.name, {})
            settings.append(validate(analysis.settings, table, f"[analysis.{analysis.name}]"))
    return tuple(settings)


def with_plugins(plan: AnalysisPlan, is_live: bool = False, with_settings: bool = True) -> AnalysisPlan:
    """Return the plan with the user's analyses loaded. If it `is_live`, one that fails is only switched off."""
    analyses = _load(plan)
    if plan.paradigm_is_given:
        _refuse_unclaimed_tables(plan.analysis, analyses)
    plugins = []
    for analysis in analyses:
        guard = Guard(analysis.name, is_live)
        plugins.append(Plugin(guarded(analysis, guard), guard))
    settings = _checked_settings(plan.analysis, analyses) if with_settings else ()
    return replace(plan, plugins=tuple(plugins), plugin_settings=settings)


def options_to_run(paradigm: Paradigm) -> Options:
    """Return the options that load the analyses of a user's paradigm. A mistake in those shows now, before the run."""
    files = tuple(Path(name) for name in paradigm.analysis.files)
    options = Options(analyses=files)
    analyses = _load(plan_before_streams(options))
    _refuse_unclaimed_tables(paradigm.analysis, analyses)
    _checked_settings(paradigm.analysis, analyses)
    return options


def plugin_warnings(plan: AnalysisPlan) -> list[Alert]:
    """Return a warning for each analysis that has failed, or else one if the run had analyses that are now missing."""
    if plan.plugins:
        return [plugin.guard.failure for plugin in plan.plugins if plugin.guard.failure]
    if not plan.session or plan.paradigm_is_given:
        return []
    recorded_files = plan.session.paradigm.analysis.files
    if not recorded_files:
        return []
    names = ", ".join(Path(file).name for file in recorded_files)
    message = f"This run had your own {names}. A recording never loads code: to run it again, give --analysis FILE."
    return [Alert("own_analysis_missing", message)]
