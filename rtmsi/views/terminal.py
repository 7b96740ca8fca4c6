"""Progress, checks and summaries in the terminal. Only results go to standard output."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table as RichTable
from rich.text import Text

from rtmsi.booth.checks import Check
from rtmsi.engine.alerts import Alert
from rtmsi.views import tables
from rtmsi.views.json_result import verdict_rows
from rtmsi.views.monitor_state import Scene
from rtmsi.views.status import condensed, status
from rtmsi.views.study_tables import inequality_table, verdict_tables

_LINE_EVERY_S = 10.0
_STYLES = {"ok": "green", "warn": "yellow", "fail": "bold red"}
_errors = Console(stderr=True, markup=False, highlight=False)


def _text(text: str, style: str = "") -> Text:
    """Names come from streams and files, so they get no say over the terminal."""
    return Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), style)


def say(text: str, style: str = "") -> None:
    try:
        _errors.print(_text(text, style), soft_wrap=True)
    except OSError:  # the terminal was closed, and the run must still end in order
        _errors.quiet = True


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False)
    if not console.is_terminal:  # a log has no right edge
        console.width = 1000
    return console


def print_tables(items: Iterable[tables.Table], stderr: bool = False) -> None:
    console = _console(stderr)
    for item in tables.filled(items):
        table = RichTable(*item.header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in item.rows:
            table.add_row(*(_text(cell, "green" if tables.is_finding(cell) else "") for cell in row))
        console.print(_text(f"\n{item.title}", "bold"), table)
        if item.note:
            console.print(_text(item.note, "dim"))


def print_checks(checks: Sequence[Check], stderr: bool = True) -> None:
    table = RichTable(box=None, show_header=False, pad_edge=False)
    for check in checks:
        table.add_row(_text(check.status, _STYLES[check.status]), _text(check.name, "bold"), _text(check.detail))
    _console(stderr).print(table)


def print_warnings(alerts: Sequence[Alert], most: int = 3) -> None:
    for alert in condensed(alerts, most):
        say(f"Warning: {alert.message}", "yellow")


def print_summary(scene: Scene, stderr: bool) -> None:
    snapshot, findings = scene.snapshot, scene.snapshot.findings
    effects = [tables.steady_table(findings), tables.race_table([findings.behaviour])]
    effects += [inequality_table([findings.behaviour]), *(verdict_tables(scene.study) if scene.study else ())]
    shown = [tables.trial_table(findings), *(() if scene.context.blind else effects), tables.timing_table(snapshot)]
    print_tables(shown, stderr)
    say("")
    if note := tables.early_stop_note(snapshot):
        say(note, "yellow")
    print_warnings([*scene.context.alerts, *snapshot.raised, *(() if scene.context.blind else findings.doubts)])


def _bar() -> Progress:
    columns = (BarColumn(bar_width=24), TextColumn("{task.description}", markup=False))
    return Progress(*columns, console=_errors, transient=True, disable=not _errors.is_terminal, refresh_per_second=4)


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for long work. It is told what is being done, how much of it is done, and how much there is."""
    bar = _bar()
    task = bar.add_task("")

    def advance(what: str, done: int, total: int) -> None:
        if not bar.disable:
            bar.start()
            bar.update(task, description=_text(f"{what}: {done} of {total}").plain, completed=done, total=total)

    try:
        yield advance
    finally:
        if not bar.disable:
            bar.stop()


class Terminal:
    """A progress bar, with each alert and verdict printed once above it."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar = _bar()
        self._task = self._bar.add_task("", total=None)
        self._alerts: set[str] = set()
        self._verdicts: set[str] = set()
        self._line_due = 0.0

    def show(self, scene: Scene) -> None:
        facts = status(scene)
        signal, _, effect, timing = facts["tiles"]
        line = f"{facts['state']} · {timing['detail']} · {timing['value']}"
        line += "" if self._quiet else f" · {signal['value']} · {effect['value']}"
        if not self._bar.disable:
            self._bar.start()
            self._bar.update(self._task, description=line, total=facts["progress"] and 1, completed=facts["progress"])
        elif time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + _LINE_EVERY_S
            say(line)
        # A message may count up while its cause lasts; that is still one alert.
        current = {re.sub(r"\d+ s\b|\(\d+ so far\)|^\d+", "", alert["message"]): alert for alert in facts["alerts"]}
        for key in current.keys() - self._alerts if not (scene.context.ended or self._quiet) else ():
            say(f"Alert: {current[key]['message']}", "red" if current[key]["tone"] == "bad" else "yellow")
        self._alerts = set(current)
        for text in () if scene.context.blind else _verdicts(scene):
            if text not in self._verdicts:
                self._verdicts.add(text)
                say(text, "green")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()


def _verdicts(scene: Scene) -> Iterable[str]:
    findings = scene.snapshot.findings
    for row in verdict_rows(findings):
        if row["detected"]:
            yield f"{row['condition']}: {row['frequency']:g} Hz response detected at its trial {row['detected_at']}."
    for race in findings.behaviour.races:
        if race.evidence.violated:
            yield f"{race.pair.redundant}: race model violated after {race.evidence.decided_at} trials a condition."
