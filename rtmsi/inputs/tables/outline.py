"""What trial tables with no paradigm tell of their design: their conditions, their answers, and perhaps a factor."""

import re
from collections.abc import Sequence

from rtmsi.design.loading.later_questions import outline_of
from rtmsi.design.paradigm.analysis import AnalysisTables, Psychometric
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.tables import Condition, Factor
from rtmsi.design.sheets.rows import column_key
from rtmsi.errors import RtmsiError
from rtmsi.inputs.tables.columns import ASYNCHRONY
from rtmsi.inputs.tables.trials import TrialTable

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d\d?)?")
_TOGETHER = re.compile("(same|simul|sync|together).*", re.IGNORECASE)
_LONGEST_ASYNCHRONY_S = 5  # beyond it, levels are in ms


def _factor(title: str, names: Sequence[str]) -> tuple[dict[str, float], str] | None:
    """Each condition's level, and their unit, if they are numbers. A word among them, like catch, has none."""
    levels = {name: float(name.replace(",", ".")) for name in names if _NUMBER.fullmatch(name)}
    if len(levels) < 3:
        return None
    odd = [name for name in names if name not in levels and re.search(r"\d", name)]
    if odd:
        raise RtmsiError(f"Column {title} holds levels, but '{odd[0]}' is no number like -50. Correct it.")
    if not re.fullmatch(ASYNCHRONY, column_key(title)):
        return levels, ""
    is_ms = max(map(abs, levels.values())) > _LONGEST_ASYNCHRONY_S
    return {name: level / 1000 if is_ms else level for name, level in levels.items()}, "s"


def _at_level(title: str, level: float, unit: str) -> Condition:
    delays = {"second" if level > 0 else "first": abs(level)} if unit == "s" else {}
    return Condition.model_construct(
        stimuli=("first", "second"), trials=1, respond=True, delays=delays, levels={title: level}
    )


def outline_of_tables(tables: Sequence[TrialTable]) -> Paradigm:
    trials = [trial for table in tables for trial in table.trials]
    names = list(dict.fromkeys(trial.condition for trial in trials))
    answers = sorted({trial.choice for trial in trials if trial.choice})
    title = tables[0].condition_title
    factor = _factor(title, names)
    if not factor:
        return outline_of(dict.fromkeys(names), True, answers, AnalysisTables())
    levels, unit = factor
    together = next(filter(_TOGETHER.fullmatch, answers), None)
    curve = Psychometric(answer=together, curve="bell") if together else None
    conditions = {name: _at_level(title, levels[name], unit) for name in sorted(levels, key=levels.__getitem__)}
    outline = outline_of(conditions, True, answers, AnalysisTables(psychometric=curve))
    return outline.model_copy(
        update={"factors": {title: Factor(levels=tuple(sorted(set(levels.values()))), unit=unit)}}
    )
