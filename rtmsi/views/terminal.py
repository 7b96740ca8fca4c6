"""Progress, checks and summaries in the terminal. Only results go to standard output."""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table as RichTable
from rich.text import Text

from rtmsi.analyses import analyses_of
from rtmsi.analyses.conclusions import Conclusions
from rtmsi.analyses.protocol import Advance
from rtmsi.engine.alerts import Alert
from rtmsi.figures.factor_columns import with_factors
from rtmsi.figures.tables import Table, tone_of
from rtmsi.views import conclusions, tables
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.status import condensed, status

if TYPE_CHECKING:  # importing it loads the serial drivers
    from rtmsi.booth.checks.check import Check

_LINE_EVERY_S = 10.0
_COUNTS = re.compile(r"\d+ m?s\b|\(\d+ so far\)|^\d+|(\d+ trials, last in )?trial \d+")
_STYLES = {"ok": "green", "warn": "yellow", "fail": "bold red", "found": "cyan"}


class _Messages(Console):
    def on_broken_pipe(self) -> None:
        """A `tee` dies with its terminal. Rich would exit, but the run must still end in order."""
        self.quiet = True


_errors = _Messages(stderr=True, markup=False, highlight=False)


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


def print_tables(items: Iterable[Table], stderr: bool = False) -> None:
    console = _console(stderr)
    for item in items:
        if not item.rows:
            continue
        table = RichTable(*item.header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in item.rows:
            table.add_row(*(_text(cell, _STYLES.get(tone_of(cell), "")) for cell in row))
        console.print(_text(f"\n{item.title}", "bold"), table)
        if item.note:
            console.print(_text(item.note, "dim"))


def print_checks(checks: Sequence["Check"], stderr: bool = True) -> None:
    table = RichTable(box=None, show_header=False, pad_edge=False)
    for check in checks:
        table.add_row(_text(check.status, _STYLES[check.status]), _text(check.name, "bold"), _text(check.detail))
    _console(stderr).print(table)


def print_warnings(alerts: Sequence[Alert], most: int = 3) -> None:
    for alert in condensed(alerts, most):
        say(f"Warning: {alert.message}", "yellow")


def print_conclusions(found: Conclusions, stderr: bool, of: str = "") -> None:
    console = _console(stderr)
    console.print(_text(f"\nConclusions of {of}" if of else "\nConclusions", "bold"))
    for sentence in conclusions.sentences(found):
        console.print(_text(sentence, "green"))
    for sentence in (conclusions.summary(found), *conclusions.sizes(found), *conclusions.withheld(found)):
        console.print(_text(sentence))
    console.print(_text(f"\n{conclusions.EXPLORATORY}", "dim"))


def print_summary(state: MonitorState, stderr: bool) -> None:
    snapshot = state.snapshot
    if state.run.blind:
        effects = [tables.pooled_response_table(snapshot.totals)]
    else:
        effects = [table for analysis in analyses_of(snapshot.totals.plan) for table in analysis.summary(state.results)]
    shown = [
        tables.trial_table(snapshot.totals),
        *effects,
        tables.channel_table(snapshot),
        tables.timing_table(snapshot),
    ]
    print_tables((with_factors(table, snapshot.totals.plan.paradigm) for table in shown), stderr)
    say("")
    note = tables.early_stop_note(snapshot)
    if note:
        say(note, "yellow")
    print_warnings(state.warnings)


def _bar() -> Progress:
    columns = (BarColumn(bar_width=24), TextColumn("{task.description}", markup=False))
    return Progress(*columns, console=_errors, transient=True, disable=not _errors.is_terminal, refresh_per_second=4)


@contextmanager
def progress() -> Iterator[Advance]:
    """A bar for long work."""
    bar = _bar()
    task = bar.add_task("")

    def advance(what: str, done: int, total: int) -> None:
        if bar.disable:
            return
        if done < total:
            bar.start()
            bar.update(task, description=_text(f"{what}: {done} of {total}").plain, completed=done, total=total)
        else:  # while a bar is up, Rich sends standard output to the terminal too
            bar.stop()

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

    def show(self, state: MonitorState) -> None:
        facts = status(state)
        signal, _, effect, timing = facts.tiles
        line = f"{facts.state} · {timing.detail} · {timing.value}"
        if not self._quiet:
            line += f" · {signal.value} · {effect.value}"
        if not self._bar.disable:
            self._bar.start()
            self._bar.update(self._task, description=line, total=facts.progress and 1, completed=facts.progress)
        elif time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + _LINE_EVERY_S
            say(line)
        # A message may count up while its cause lasts; that is still one alert.
        current = {_COUNTS.sub("", alert.message): alert for alert in facts.alerts}
        for key, alert in current.items():
            if key not in self._alerts and not state.run.ended and not self._quiet:
                say(f"Alert: {alert.message}", "red" if alert.tone == "bad" else "yellow")
        self._alerts = set(current)
        news = {text: "cyan" for interim in state.interim_verdicts for text in interim.verdicts}
        news |= {f"Concluded: {text}": "green" for text in conclusions.sentences(state.conclusions)}
        for text, style in news.items():
            if text not in self._verdicts:
                self._verdicts.add(text)
                say(text, style)

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()
