"""The engine on trial tables, which hold answers and no signal."""

import math
from collections.abc import Sequence
from pathlib import Path

from rtmsi.design.options import Options
from rtmsi.engine.accumulator import Accumulator
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.plan import make_plan, refuse_repeats
from rtmsi.engine.running import Start
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answer, Answers
from rtmsi.errors import RtmsiError
from rtmsi.streams.tables.trials import TableOptions, read_trials

# No RT window ends at 20 ms or lasts 20 s, so its unit can be told by its size.
_MOST_SECONDS = 20


def _in_seconds(window: tuple[float, float]) -> tuple[float, float]:
    shortest, longest = window
    if not shortest < longest:
        raise RtmsiError("--rt-window takes the shortest RT first, like --rt-window 0.1 0.8.")
    scale = 1e-3 if (longest if longest < math.inf else shortest) > _MOST_SECONDS else 1.0
    return shortest * scale, longest * scale


def fold_tables(
    paths: Sequence[Path],
    options: TableOptions,
    rt_window: tuple[float, float] | None,
    paradigm: str | Path | None,
    starts: Sequence[Start],
    by_file: bool = False,
) -> list[Totals]:
    """One for each person. Rows that name no subject are pooled over the tables, unless `by_file`."""
    refuse_repeats(paths)
    plan = make_plan(Options(paradigm=paradigm), None)
    window = _in_seconds(rt_window) if rt_window else plan.rt_window
    people: dict[str, Accumulator] = {}
    for path in paths:
        for subject, condition, rt, wanted in read_trials(path, options):
            if not subject and by_file:
                subject = path.stem
            if subject not in people:
                answers = Answers(subject, window, options.trim, options.reordered)
                people[subject] = Accumulator(plan, None, answers, Alerts(), starts)
            people[subject].answer(Answer(condition, rt, wanted))
    return [person.totals() for person in people.values()]
