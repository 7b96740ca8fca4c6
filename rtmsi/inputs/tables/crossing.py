"""Splits the conditions of trial tables by the columns that questions name, as a paradigm's factors split its own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rtmsi.design.loading.later_questions import LaterQuestions
from rtmsi.design.paradigm.tables import FactorLevel
from rtmsi.errors import RtmsiError
from rtmsi.inputs.tables.cells import level_text
from rtmsi.inputs.tables.factor_columns import questions_of_columns, varies_within_people
from rtmsi.inputs.tables.trials import ALL_TRIALS, TableTrial, TrialTable
from rtmsi.options import TableOptions

_MOST_LEVELS = 50  # a column with more is a measurement, and would leave its conditions hardly any trials


def _folded(level: FactorLevel) -> FactorLevel:
    return level.casefold() if isinstance(level, str) else level


def _is_of_trials(factor: str, tables: Sequence[TrialTable]) -> bool:
    """Return whether a column varies within people, be that within one file or from one of their files to the next."""
    people = []
    levels = []
    for table in tables:
        for trial in table.trials:
            if factor in trial.levels:
                people.append(trial.subject or table.path)
                levels.append(_folded(trial.levels[factor]))
    return varies_within_people(people, levels)


def _spellings(factor: str, trials: Sequence[TableTrial]) -> dict[FactorLevel, FactorLevel]:
    """Return the first spelling of each level, by its form in lower case."""
    spellings: dict[FactorLevel, FactorLevel] = {}
    for trial in trials:
        if factor in trial.levels:
            spellings.setdefault(_folded(trial.levels[factor]), trial.levels[factor])
    return spellings


def _check_levels(factor: str, levels: Sequence[FactorLevel], questions: LaterQuestions) -> None:
    if len(levels) > _MOST_LEVELS:
        raise RtmsiError(
            f"Column {factor} has {len(levels)} values that change from trial to trial, and a factor may have "
            f"{_MOST_LEVELS}. Sort them into a few levels, in a column of their own."
        )
    words = [level for level in levels if isinstance(level, str)]
    for name, spec in questions.questions.items():
        if words and spec.trend == factor:
            raise RtmsiError(
                f"questions.{name}.trend: column {factor} holds words like '{words[0]}', and a table does not "
                "say in which order words go. Give it numbers, or compare two of its levels."
            )


def _without_conditions_of_people(tables: Sequence[TrialTable], trial_factors: Sequence[str]) -> list[TrialTable]:
    """Return the tables with one condition, if their column of conditions is named as a factor of people."""
    merged = []
    for table in tables:
        if table.condition_factor and table.condition_factor not in trial_factors:
            trials = [trial._replace(condition=ALL_TRIALS, label="") for trial in table.trials]
            table = table._replace(trials=trials)
        merged.append(table)
    return merged


class _Crossing:
    """Names each trial's condition by its levels of the factors of trials."""

    def __init__(self, factors: Sequence[str], trials: Sequence[TableTrial]) -> None:
        self.spellings = {factor: _spellings(factor, trials) for factor in factors}
        # A condition may lack a factor altogether, as a single stimulus lacks an asynchrony.
        self._levels_in_condition: dict[str, dict[str, set[FactorLevel]]] = {}
        for trial in trials:
            levels = self._levels_in_condition.setdefault(trial.condition, {})
            for factor, level in self._levels_of(trial).items():
                levels.setdefault(factor, set()).add(level)

    def _levels_of(self, trial: TableTrial) -> dict[str, FactorLevel]:
        levels = {}
        for factor, spellings in self.spellings.items():
            if factor in trial.levels:
                levels[factor] = spellings[_folded(trial.levels[factor])]
        return levels

    def _lacking_factor(self, trial: TableTrial) -> str | None:
        for factor in self._levels_in_condition[trial.condition]:
            if factor not in trial.levels:
                return factor
        return None

    def _name(self, condition: str, levels: Mapping[str, FactorLevel]) -> str:
        """Return a name like A/near/level=2. A level that all of the condition's trials share is not part of it."""
        parts = [] if condition == ALL_TRIALS else [condition]
        for factor, level in levels.items():
            if len(self._levels_in_condition[condition][factor]) > 1:
                parts.append(level if isinstance(level, str) else f"{factor}={level_text(level)}")
        return "/".join(parts) or condition

    def _crossed(self, trial: TableTrial) -> TableTrial:
        levels = self._levels_of(trial)
        name = self._name(trial.condition, levels)
        if not levels.items() <= trial.levels.items():  # it spells a level in another way
            trial = trial._replace(levels={**trial.levels, **levels})
        return trial._replace(condition=name, base=trial.condition)

    def apply(self, table: TrialTable) -> TrialTable:
        """Return the table with its conditions split. A row is left out if it lacks a factor that its condition has."""
        trials = []
        left_out = Counter(table.rows.left_out)
        for trial in table.trials:
            lacking_factor = self._lacking_factor(trial)
            if lacking_factor:
                left_out[f"no {lacking_factor}"] += 1
            else:
                trials.append(self._crossed(trial))
        if not trials:
            raise RtmsiError(f"{table.path}: none of its rows has {' and '.join(self.spellings)}. Add those columns.")
        rows = replace(table.rows, used=len(trials), left_out=dict(left_out))
        return table._replace(trials=trials, rows=rows, trial_factors=tuple(self.spellings))


def with_trial_factors(tables: Sequence[TrialTable], options: TableOptions) -> list[TrialTable]:
    """Return the tables with a condition for each combination of the factors of trials that the questions name."""
    questions = questions_of_columns(options)
    factors = [factor for factor in questions.factors() if _is_of_trials(factor, tables)]
    tables = _without_conditions_of_people(tables, factors)
    if not factors:
        return tables
    crossing = _Crossing(factors, [trial for table in tables for trial in table.trials])
    for factor, spellings in crossing.spellings.items():
        _check_levels(factor, list(spellings.values()), questions)
    return [crossing.apply(table) for table in tables]
