"""Keeps a mistake in a user's analysis from costing a recording, or the other results."""

import json
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass, replace
from typing import Any, Self

from rtmsi.analyses.page_parts import PagePart
from rtmsi.analyses.plugin_question import Question, as_finding
from rtmsi.analyses.plugins.files import where_and_what
from rtmsi.analyses.plugins.showing import Showing, as_cells, as_figure
from rtmsi.analyses.protocol import Analysis, GroupResult
from rtmsi.analyses.results import to_json
from rtmsi.analyses.verdict import Finding
from rtmsi.engine.alerts import Alert
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.trials.answers import Answers
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import PluginError


class Guard:
    """In a live run, a failure switches the analysis off. Anywhere else it is an error."""

    def __init__(self, name: str, is_live: bool) -> None:
        self._name = name
        self._is_live = is_live
        self.failure: Alert | None = None

    def __call__(
        self, function: Callable[..., Any], otherwise: Any = None, check: Callable[[Any], Any] = lambda given: given
    ) -> Callable[..., Any]:
        def guarded(*arguments: Any) -> Any:
            if self.failure:
                return otherwise
            try:
                return check(function(*arguments))
            except PluginError:
                raise
            except Exception as error:
                message = f"Your analysis {self._name} failed. {where_and_what(error)}."
                if not self._is_live:
                    raise PluginError(message) from error
                self.failure = Alert("own_analysis_failed", f"{message} All else goes on without it.")
                return otherwise

        return guarded


class _GuardedRunning(Running):
    def __init__(self, running: Running, guard: Guard) -> None:
        self._running = running
        self._guard = guard

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        self._guard(self._running.add_epoch)(epoch, cut)

    def add_answer(self, answers: Answers) -> None:
        self._guard(self._running.add_answer)(answers)

    def frozen(self) -> Self:
        """The user's own object, since they look for it by its class."""
        frozen: Self = self._guard(self._running.frozen, Running())()
        return frozen


def _rows(given: Iterable[object] | None) -> list[object] | None:
    if given is None:
        return None
    rows = list(given)
    if not all(is_dataclass(row) or isinstance(row, dict) for row in rows):
        raise TypeError("each row for the JSON result must be a dataclass or a dict")
    json.dumps(to_json(rows))
    return rows


def _findings(questions: Iterable[Question]) -> list[Finding]:
    return [as_finding(question) for question in questions]


def _group_result(given: GroupResult | None) -> GroupResult | None:
    if given is None:
        return None
    return replace(
        given,
        rows={key: _rows(rows) or [] for key, rows in given.rows.items()},
        tables=[as_cells(table) for table in given.tables],
        figures=[as_figure(figure) for figure in given.figures],
        findings=_findings(given.questions),
    )


def guarded(analysis: Analysis, guard: Guard) -> Analysis:
    """With what it gives checked, and with a view and a section of the report for its tables and figures."""

    def start(setup: RunSetup) -> Running | None:
        running = analysis.start(setup)
        if running is not None and not isinstance(running, Running):
            raise TypeError("start must give a rtmsi.plugin.Running, or None")
        return running and _GuardedRunning(running, guard)

    summary = guard(analysis.summary, [], lambda tables: [as_cells(table) for table in tables])
    figures = guard(analysis.figures, [], lambda made: [as_figure(figure) for figure in made])
    showing = Showing(analysis.name, summary, figures)
    unset = Analysis()
    is_shown = (analysis.summary, analysis.figures) != (unset.summary, unset.figures)
    page = showing.page if is_shown and analysis.page is unset.page else analysis.page
    report = showing.report if analysis.report is unset.report else analysis.report
    return replace(
        analysis,
        planned=guard(analysis.planned, [], list),
        start=guard(start),
        interim=guard(analysis.interim),
        test=guard(analysis.test),
        test_answers=guard(analysis.test_answers),
        findings=guard(analysis.questions, [], _findings),
        json=[key._replace(rows=guard(key.rows, None, _rows)) for key in analysis.json],
        summary=summary,
        page=guard(page, PagePart()),
        report=guard(report, {}),
        methods=guard(analysis.methods, [], lambda given: [given] if isinstance(given, str) else list(map(str, given))),
        keep=guard(analysis.keep),
        group=guard(analysis.group, None, _group_result),
    )
