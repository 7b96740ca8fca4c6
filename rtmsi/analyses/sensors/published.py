"""Jenkins's comparison of dB power over people: a repeated-measures ANOVA, Wilcoxon and Kolmogorov–Smirnov tests."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.results import optional
from rtmsi.analyses.sensors.result import GroupPower, SensorResult
from rtmsi.analyses.sensors.selection import area_and_side
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.arrays import Floats
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, number, p_value

_FACTORS = ("condition", "harmonic", "area", "hemisphere")
AnovaLevel = str | int


@dataclass(frozen=True)
class AnovaRow:
    effect: str | None
    p: float | None
    reason: str | None
    n: int | None = optional()
    f: float | None = optional()


@dataclass(frozen=True)
class WilcoxonRow:
    comparison: str
    harmonic: AnovaLevel
    area: AnovaLevel
    n: int
    median_db: float
    p: float


@dataclass(frozen=True)
class KolmogorovSmirnovRow:
    factor: str
    levels: tuple[AnovaLevel, AnovaLevel]
    d: float
    p: float


class _Design(NamedTuple):
    levels: list[list[AnovaLevel]]  # of each factor
    power: Floats  # people × the four factors, in dB
    summed: Floats  # the same for the sums of single conditions


def _cells(person: Person) -> dict[tuple[AnovaLevel, ...], GroupPower]:
    found = person.of(SensorResult) or SensorResult()
    powers = [row.power for row in found.groups or () if row.power and row.power.power_db is not None]
    return {(power.condition, power.harmonic, *area_and_side(power.group)): power for power in powers}


def test_over_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = [cells for person in people if (cells := _cells(person))]
    if not everyone:
        return None
    levels = [list(dict.fromkeys(key[k] for cells in everyone for key in cells)) for k in range(len(_FACTORS))]
    keys = list(itertools.product(*levels))
    complete = [[cells[key] for key in keys] for cells in everyone if all(key in cells for key in keys)]
    reason = too_few_people(len(complete))
    if reason:
        return _result([AnovaRow(None, None, f"{reason} with every condition, area and hemisphere")], [], [])
    shape = (len(complete), *map(len, levels))
    design = _Design(
        levels,
        np.array([[cell.power_db for cell in cells] for cells in complete], float).reshape(shape),
        np.array([[cell.sum_power_db for cell in cells] for cells in complete], float).reshape(shape),
    )
    return _result(list(_anova(design.power)), list(_wilcoxon(design)), list(_kolmogorov_smirnov(design)))


def _anova(power: Floats) -> Iterator[AnovaRow]:
    from mne.stats import f_mway_rm

    axes = range(1, power.ndim)
    varied = [axis for axis in axes if power.shape[axis] > 1]
    for order in range(1, len(varied) + 1):
        for chosen in itertools.combinations(varied, order):
            # An effect depends only on the means over the other factors.
            means = power.mean(axis=tuple(axis for axis in axes if axis not in chosen))
            highest = ":".join("ABCD"[:order])
            f, p = f_mway_rm(means.reshape(len(power), -1), list(means.shape[1:]), highest, correction=True)
            yield AnovaRow(" × ".join(_FACTORS[axis - 1] for axis in chosen), float(p), None, len(power), float(f))


def _wilcoxon(design: _Design) -> Iterator[WilcoxonRow]:
    """In each harmonic and area, over both hemispheres: each two conditions, and each pair against its sum."""
    from scipy import stats

    conditions, harmonics, areas, _ = design.levels
    for (h, harmonic), (a, area) in itertools.product(enumerate(harmonics), enumerate(areas)):
        together = design.power[:, :, h, a].mean(axis=2)
        summed = design.summed[:, :, h, a].mean(axis=2)
        comparisons = {
            f"{first} − {second}": together[:, i] - together[:, j]
            for (i, first), (j, second) in itertools.combinations(enumerate(conditions), 2)
        }
        comparisons |= {f"{name} − sum": together[:, i] - summed[:, i] for i, name in enumerate(conditions)}
        for name, differences in comparisons.items():
            if np.isfinite(differences).all() and differences.any():
                p = float(stats.wilcoxon(differences).pvalue)
                yield WilcoxonRow(name, harmonic, area, len(differences), float(np.median(differences)), p)


def _kolmogorov_smirnov(design: _Design) -> Iterator[KolmogorovSmirnovRow]:
    from scipy import stats

    for axis, (factor, levels) in enumerate(zip(_FACTORS, design.levels, strict=True), 1):
        for (i, first), (j, second) in itertools.combinations(enumerate(levels), 2):
            found = stats.ks_2samp(
                design.power.take(i, axis).ravel(), design.power.take(j, axis).ravel(), method="asymp"
            )
            yield KolmogorovSmirnovRow(factor, (first, second), float(found.statistic), float(found.pvalue))


def _result(anova: list[AnovaRow], wilcoxon: list[WilcoxonRow], ks: list[KolmogorovSmirnovRow]) -> GroupResult:
    tables = [
        Table(
            "Steady-state power (repeated measures)",
            ("Effect", "F", "p"),
            [[str(row.effect or row.reason), number(row.f, 2), p_value(row.p)] for row in anova],
            "With Greenhouse and Geisser's correction.",
        ),
        Table(
            "Steady-state power (Wilcoxon)",
            ("Comparison", "Harmonic", "Area", "Median (dB)", "p"),
            [
                [row.comparison, str(row.harmonic), str(row.area), number(row.median_db, 1), p_value(row.p)]
                for row in sorted(wilcoxon, key=lambda row: row.p)[:MOST_ROWS]
            ],
            SMALLEST_P_NOTE,
        ),
        Table(
            "Steady-state power (Kolmogorov–Smirnov)",
            ("Factor", "Levels", "D", "p"),
            [
                [row.factor, " against ".join(map(str, row.levels)), number(row.d, 2), p_value(row.p)]
                for row in sorted(ks, key=lambda row: row.p)[:MOST_ROWS]
            ],
            SMALLEST_P_NOTE,
        ),
    ]
    return GroupResult({"anova": anova, "wilcoxon": wilcoxon, "kolmogorov_smirnov": ks}, tables)
