"""People's values in the cells of a factorial design."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.between.people_model import Groups
from rtmsi.arrays import Floats


@dataclass(frozen=True)
class Factorial:
    groups: Groups
    within: Mapping[str, Sequence[str]]  # the levels of each factor within a person. The last varies fastest
    values: Floats  # estimators × people × cells
    unit: str

    def split(self, values: Floats) -> list[Floats]:
        """Return each group's rows of people × anything."""
        return [values[self.groups.of_people == group] for group in range(len(self.groups.combinations))]

    def averaged_within(self, kept: Collection[str]) -> "Factorial":
        """Return the design with each person averaged over the factors within them that are not `kept`."""
        counts = [len(levels) for levels in self.within.values()]
        values = self.values.reshape(*self.values.shape[:2], *counts)
        others = tuple(2 + k for k, factor in enumerate(self.within) if factor not in kept)
        within = {factor: levels for factor, levels in self.within.items() if factor in kept}
        return Factorial(self.groups, within, values.mean(axis=others).reshape(*values.shape[:2], -1), self.unit)

    def marginal(self, term: Collection[str]) -> "Factorial":
        """Return the design of a term's factors alone. Groups that differ only in other factors are merged."""
        averaged = self.averaged_within(term)
        levels = {factor: its_levels for factor, its_levels in self.groups.levels.items() if factor in term}
        merged = Groups(levels, self.groups.of_people).combinations
        new_numbers = []
        for combination in self.groups.combinations:
            of_term = [level for factor, level in zip(self.groups.levels, combination, strict=True) if factor in term]
            new_numbers.append(merged.index(tuple(of_term)))
        groups = Groups(levels, np.array(new_numbers)[self.groups.of_people])
        return Factorial(groups, averaged.within, averaged.values, self.unit)
