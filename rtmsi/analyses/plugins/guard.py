"""Keeps a mistake in a user's analysis from costing a recording, or the other results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

from rtmsi.analyses.page_parts import PagePart
from rtmsi.analyses.plugins import outputs
from rtmsi.analyses.plugins.default_views import DefaultViews
from rtmsi.analyses.plugins.files import describe_error
from rtmsi.analyses.protocol import Analysis
from rtmsi.engine.alerts import Alert
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.trials.answers import Answers
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import PluginError


class Guard:
    """Catches the errors of one analysis. In a live run the first switches it off, and elsewhere it is raised."""

    def __init__(self, name: str, is_live: bool) -> None:
        self._name = name
        self._is_live = is_live
        self.failure: Alert | None = None

    def wrap(
        self, function: Callable[..., Any], fallback: Any = None, convert: Callable[[Any], Any] | None = None
    ) -> Callable[..., Any]:
        """Return a guarded function. `convert` checks its result, and `fallback` is its result after a failure."""

        def wrapped(*arguments: Any) -> Any:
            if self.failure:
                return fallback
            try:
                result = function(*arguments)
                return convert(result) if convert else result
            except PluginError:
                raise
            except Exception as error:
                self._fail(error)
                return fallback

        return wrapped

    def _fail(self, error: Exception) -> None:
        message = f"Your analysis {self._name} failed. {describe_error(error)}."
        if not self._is_live:
            raise PluginError(message) from error
        self.failure = Alert("own_analysis_failed", f"{message} All else goes on without it.")


class _GuardedRunning(Running):
    def __init__(self, running: Running, guard: Guard) -> None:
        self._running = running
        self._guard = guard

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        add_epoch = self._guard.wrap(self._running.add_epoch)
        add_epoch(epoch, cut)

    def add_answer(self, answers: Answers) -> None:
        add_answer = self._guard.wrap(self._running.add_answer)
        add_answer(answers)

    def frozen(self) -> Self:
        """Return a copy of the user's own object, and not of this wrapper, since they look for it by its class."""
        freeze = self._guard.wrap(self._running.frozen, fallback=Running())
        frozen: Self = freeze()
        return frozen


def _with_default_views(analysis: Analysis, views: DefaultViews) -> Analysis:
    """Return the analysis with these views wherever it gives none itself. With nothing to show it gets no page."""
    defaults = Analysis()
    has_something_to_show = analysis.summary is not defaults.summary or analysis.figures is not defaults.figures
    if analysis.page is defaults.page and has_something_to_show:
        analysis = replace(analysis, page=views.page)
    if analysis.report is defaults.report:
        analysis = replace(analysis, report=views.report)
    return analysis


def guarded(analysis: Analysis, guard: Guard) -> Analysis:
    """Return the analysis with its errors caught, its results checked, and its tables and figures shown."""

    def start(setup: RunSetup) -> Running | None:
        running = analysis.start(setup)
        if running is None:
            return None
        if not isinstance(running, Running):
            raise TypeError("start must give a rtmsi.plugin.Running, or None")
        return _GuardedRunning(running, guard)

    summary = guard.wrap(analysis.summary, fallback=[], convert=outputs.as_tables)
    figures = guard.wrap(analysis.figures, fallback=[], convert=outputs.as_panels)
    shown = _with_default_views(analysis, DefaultViews(analysis.name, summary, figures))
    json_keys = []
    for key in analysis.json:
        rows = guard.wrap(key.rows, convert=outputs.as_json_rows)
        json_keys.append(key._replace(rows=rows))
    return replace(
        analysis,
        planned=guard.wrap(analysis.planned, fallback=[], convert=list),
        start=guard.wrap(start),
        interim=guard.wrap(analysis.interim),
        test=guard.wrap(analysis.test),
        test_answers=guard.wrap(analysis.test_answers),
        findings=guard.wrap(analysis.questions, fallback=[], convert=outputs.as_findings),
        json=json_keys,
        summary=summary,
        page=guard.wrap(shown.page, fallback=PagePart()),
        report=guard.wrap(shown.report, fallback={}),
        methods=guard.wrap(analysis.methods, fallback=[], convert=outputs.as_sentences),
        keep=guard.wrap(analysis.keep),
        group=guard.wrap(analysis.group, convert=outputs.as_group_result),
    )
