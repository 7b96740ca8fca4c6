"""The pairwise comparisons that say where a significant term of an ANOVA lies."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rtmsi.analyses.between.factorial import Factorial
from rtmsi.arrays import Floats
from rtmsi.figures.tables import Table, capitalized, estimate_in_words, number, p_value
from rtmsi.stats.between import PeopleModel, contrast_test
from rtmsi.stats.joint import step_down
from rtmsi.stats.linear import LinearTest, holding_with_both

_NOTE = "Each p is corrected by Holm's method within its term. These are exploratory, and no conclusion rests on them."


@dataclass(frozen=True, kw_only=True)
class FollowUpRow:
    question: str
    term: str
    comparison: str  # two levels of the term's last factor
    at: dict[str, str]  # the levels of its other factors
    estimate: float
    estimate_ci: tuple[float, float]
    unit: str
    t: float
    df: float | None
    p: float
    p_corrected: float


def _cell_weights(factors: Mapping[str, Sequence[str]], chosen: Mapping[str, Mapping[str, float]]) -> Floats:
    """Return the weight of each crossing of these factors. One with no `chosen` weights is averaged over."""
    weights: Floats = np.ones(1)
    for factor, levels in factors.items():
        if factor in chosen:
            of_factor = np.array([chosen[factor].get(level, 0.0) for level in levels])
        else:
            of_factor = np.full(len(levels), 1 / len(levels))
        weights = np.kron(weights, of_factor)
    return weights


def _test(design: Factorial, chosen: Mapping[str, Mapping[str, float]]) -> LinearTest:
    groups = design.groups
    in_group = np.eye(len(groups.combinations))[groups.of_people]
    model = PeopleModel(in_group, _cell_weights(groups.levels, chosen), groups.of_people)
    scores = design.values @ _cell_weights(design.within, chosen)  # estimators × people
    return reduce(holding_with_both, [contrast_test(values, model) for values in scores])


def follow_ups(question: str, design: Factorial, term: Sequence[str]) -> list[FollowUpRow]:
    """Compare each pair of levels of the term's last factor, at each level of its others."""
    levels = {**design.groups.levels, **design.within}
    *others, last = term
    comparisons = []
    tests = []
    for at_levels in itertools.product(*(levels[factor] for factor in others)):
        at = dict(zip(others, at_levels, strict=True))
        for first, second in itertools.combinations(levels[last], 2):
            chosen = {factor: {level: 1.0} for factor, level in at.items()}
            chosen[last] = {second: 1.0, first: -1.0}
            comparisons.append((f"{second} − {first}", at))
            tests.append(_test(design, chosen))

    corrected = step_down([test.p for test in tests], [None] * len(tests))
    return [
        FollowUpRow(
            question=question,
            term=":".join(term),
            comparison=comparison,
            at=at,
            estimate=test.estimate,
            estimate_ci=test.interval,
            unit=design.unit,
            t=test.statistic,
            df=test.df,
            p=test.p,
            p_corrected=p_corrected,
        )
        for (comparison, at), test, p_corrected in zip(comparisons, tests, corrected, strict=True)
    ]


def follow_up_table(question: str, rows: Sequence[FollowUpRow]) -> Table:
    cells = []
    for row in rows:
        size = estimate_in_words(row.estimate, row.estimate_ci, row.unit)
        at = ", ".join(row.at.values()) or "–"
        term = row.term.replace(":", " × ")
        cells.append([term, row.comparison, at, size, number(row.t, 2), number(row.df, 1), p_value(row.p_corrected)])
    header = ("Term", "Comparison", "At", "Estimate (95% interval)", "t", "df", "Corrected p")
    return Table(f"{capitalized(question)}: follow-up comparisons", header, cells, _NOTE)
