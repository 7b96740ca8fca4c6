"""Whom a simulated group recruits: the groups, numbers and sessions that its questions and its study call for."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.design.paradigm.between import SESSION, Between, between_part
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.study import StudySettings

Factors = Mapping[str, str | float]

NUMBER_RANGE = (18.0, 65.0)  # of any number of people. It suits the most usual one, which is age
_UNNAMED_LEVELS = ("a", "b")  # of a factor that only an ANOVA names
_SESSIONS_OF_A_TREND = 3


class PersonSession(NamedTuple):
    """One session of one person."""

    factors: Factors
    session: str  # empty if there is only one


def level_name(level: str | float) -> str:
    """Return a level as a table of people holds it."""
    if isinstance(level, str):
        return str(int(level)) if level.isdecimal() else level
    return f"{level:g}"


@dataclass(frozen=True)
class Recruitment:
    groups: Mapping[str, Sequence[str]]  # the levels of the factors that are crossed, with equally many people in each
    covariates: Mapping[str, Sequence[str]]  # the levels of each, or none for a number
    sessions: Sequence[str]  # a single empty name if people come once

    @property
    def cells(self) -> list[dict[str, str]]:
        """Each group's levels. With no factor, all people are one group."""
        combinations = itertools.product(*self.groups.values())
        return [dict(zip(self.groups, levels, strict=True)) for levels in combinations]

    @property
    def has_factors(self) -> bool:
        return bool(self.groups or self.covariates)

    def _covariate_values(self, factor: str, count: int, rng: np.random.Generator) -> list[str | float]:
        levels = self.covariates[factor]
        order = rng.permutation(count)
        if levels:
            return [levels[place % len(levels)] for place in order]
        numbers = np.linspace(*NUMBER_RANGE, count).round(1)
        return [float(numbers[place]) for place in order]

    def people(self, count: int) -> list[Factors]:
        """Return the factors of so many people. Every group has the same spread of each covariate.

        A group's people follow each other, so that orders of blocks, which go by the subject's number, rotate in each.
        """
        rng = np.random.default_rng(0)
        cells = self.cells
        people: list[Factors] = []
        for cell, members in zip(cells, np.array_split(np.arange(count), len(cells)), strict=True):
            values = {factor: self._covariate_values(factor, len(members), rng) for factor in self.covariates}
            for member in range(len(members)):
                covariates = {factor: values[factor][member] for factor in values}
                people.append({**cell, **covariates})
        return people


def _named_levels(parts: Sequence[Between]) -> dict[str, list[str]]:
    """Return the levels of each factor that the questions compare or select."""
    levels_by_factor: dict[str, list[str]] = {}
    for between in parts:
        for factor, levels in (*between.compare.items(), *between.where.items()):
            known = levels_by_factor.setdefault(factor, [])
            for level in map(level_name, levels):
                if level not in known:
                    known.append(level)
    return levels_by_factor


def _levels_in_study(factor: str, settings: StudySettings | None) -> list[str]:
    if not settings:
        return []
    levels = settings.allocate.get(factor) or settings.ask.get(factor)
    return [level_name(level) for level in levels] if isinstance(levels, tuple) else []


def _sessions(parts: Sequence[Between], named: Sequence[str], settings: StudySettings | None) -> list[str]:
    count = len(settings.sessions) if settings else 0
    if not count and any(SESSION in between.anova for between in parts):
        count = 2
    if count < 2 and any(between.trend == SESSION for between in parts):
        count = _SESSIONS_OF_A_TREND
    sessions = {*named, *map(str, range(1, count + 1))}
    if sessions <= {"1"} and not named:
        return [""]
    return sorted(sessions, key=lambda name: (len(name), name))


def recruitment_for(paradigms: Sequence[Paradigm], settings: StudySettings | None = None) -> Recruitment:
    """Return whom to simulate, so that the questions of all of these paradigms can be answered."""
    parts = []
    for paradigm in paradigms:
        parts += [between_part(paradigm, spec) for spec in paradigm.questions.values()]
    groups = _named_levels(parts)
    sessions = _sessions(parts, groups.pop(SESSION, []), settings)
    for between in parts:
        for factor in between.anova:
            if factor != SESSION and len(groups.get(factor, ())) < 2:
                groups[factor] = _levels_in_study(factor, settings) or [*groups.get(factor, ()), *_UNNAMED_LEVELS][:2]
    other_factors = [factor for between in parts for factor in between.factors]
    if settings:
        groups |= {factor: list(arms) for factor, arms in settings.allocate.items()}
        other_factors += [factor for factor, kind in settings.ask.items() if kind != "text"]

    covariates = {}
    for factor in other_factors:
        if factor != SESSION and factor not in groups:
            covariates[factor] = _levels_in_study(factor, settings)
    return Recruitment(groups, covariates, sessions)
