"""The engine on trial tables, which hold answers and no signal."""

import math
from collections.abc import Sequence
from pathlib import Path

from rtmsi.design.options import Options
from rtmsi.engine.accumulator import Accumulator
from rtmsi.engine.alerts import Alert, Alerts
from rtmsi.engine.plan import make_plan, refuse_repeats
from rtmsi.engine.running import Start
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answer, Answers
from rtmsi.errors import RtmsiError
from rtmsi.streams.recordings import told_apart
from rtmsi.streams.tables.options import TableOptions
from rtmsi.streams.tables.trials import TrialTable, read_trials

# No RT window ends at 20 ms or lasts 20 s, so its unit can be told by its size.
_MOST_SECONDS = 20


def _in_seconds(window: tuple[float, float]) -> tuple[float, float]:
    shortest, longest = window
    if not shortest < longest:
        raise RtmsiError("--rt-window takes the shortest RT first, like --rt-window 0.1 0.8.")
    if 0 < shortest < 1 and _MOST_SECONDS < longest < math.inf:
        raise RtmsiError(f"--rt-window {shortest:g} {longest:g} seems to mix seconds and ms. Give both in one unit.")
    scale = 1e-3 if (longest if longest < math.inf else shortest) > _MOST_SECONDS else 1.0
    return shortest * scale, longest * scale


def read_tables(paths: Sequence[Path], options: TableOptions) -> list[TrialTable]:
    refuse_repeats(paths)
    return [read_trials(path, options) for path in paths]


def table_warnings(tables: Sequence[TrialTable], by_file: bool = False) -> list[Alert]:
    found = [Alert(code, message) for table in tables for code, message in table.warnings.items()]
    folders = told_apart([table.path for table in tables])
    nameless = [table.path.name for table in tables if not table.trials[0].subject and table.path not in folders]
    if len(nameless) > 1 and not by_file:
        message = f"{', '.join(nameless)} name no subject, so they count as one person's. For several, use rtmsi group."
        found.append(Alert("pooled_files", message))
    return found


def fold_tables(
    tables: Sequence[TrialTable],
    options: TableOptions,
    rt_window: tuple[float, float] | None,
    paradigm: str | Path | None,
    starts: Sequence[Start],
    by_file: bool = False,
) -> list[Totals]:
    """One for each person. Rows that name no subject are pooled, unless `by_file` or their files differ by folder."""
    plan = make_plan(Options(paradigm=paradigm), None)
    window = _in_seconds(rt_window) if rt_window else plan.rt_window
    people: dict[str, Accumulator] = {}
    folders = told_apart([table.path for table in tables])
    for table in tables:
        for subject, condition, rt, wanted, choice, correct in table.trials:
            subject = subject or folders.get(table.path, table.path.stem if by_file else "")
            if subject not in people:
                answers = Answers(subject, window, options.trim, options.reordered)
                people[subject] = Accumulator(plan, None, answers, Alerts(), starts)
            people[subject].answer(Answer(condition, rt, wanted, choice, correct))
    return [person.totals() for person in people.values()]
