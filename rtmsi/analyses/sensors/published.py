"""Jenkins's comparison of dB power over people: a repeated-measures ANOVA, Wilcoxon and Kolmogorov–Smirnov tests."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.protocol import GroupResult
from rtmsi.analyses.results import optional
from rtmsi.analyses.sensors.result import GroupPower, SensorResult
from rtmsi.analyses.sensors.selection import area_and_side
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.arrays import Floats
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, number, p_value
from rtmsi.reasons import Reason
from rtmsi.stats.groups import repeated_measures

_FACTORS = ("condition", "harmonic", "area", "hemisphere")
COMODAL = "comodal − unimodal"
AnovaLevel = str | int


@dataclass(frozen=True)
class AnovaRow:
    effect: str | None
    p: float | None
    reason: Reason | None
    n: int | None = optional()
    f: float | None = optional()
    epsilon: float | None = optional()  # Greenhouse and Geisser's
    df_effect: float | None = optional()  # times that, like the next
    df_error: float | None = optional()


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
    along_phase: Floats  # the same × the amplitude of a pair and of its sum; NaN for a single condition


def cells_of(found: SensorResult) -> dict[tuple[AnovaLevel, ...], GroupPower]:
    """By condition, harmonic, area and hemisphere."""
    powers = [row.power for row in found.groups or () if row.power and row.power.power_db is not None]
    return {(power.condition, power.harmonic, *area_and_side(power.group)): power for power in powers}


def compare_power(people: Sequence[SensorResult]) -> GroupResult:
    everyone = [cells for found in people if (cells := cells_of(found))]
    if not everyone:
        return GroupResult({})
    levels = [list(dict.fromkeys(key[k] for cells in everyone for key in cells)) for k in range(len(_FACTORS))]
    keys = list(itertools.product(*levels))
    complete = [[cells[key] for key in keys] for cells in everyone if all(key in cells for key in keys)]
    reason = too_few_people(len(complete))
    if reason:
        return _result(
            [AnovaRow(None, None, Reason(reason.cause, f"{reason.detail} with every condition, area and hemisphere"))],
            [],
            [],
        )
    shape = (len(complete), *map(len, levels))
    design = _Design(
        levels,
        np.array([[cell.power_db for cell in cells] for cells in complete], float).reshape(shape),
        np.array([[cell.along_phase or (np.nan, np.nan) for cell in cells] for cells in complete]).reshape(*shape, 2),
    )
    return _result(list(_anova(design.power)), list(_wilcoxon(design)), list(_kolmogorov_smirnov(design)))


def _anova(power: Floats) -> Iterator[AnovaRow]:
    axes = range(1, power.ndim)
    varied = [axis for axis in axes if power.shape[axis] > 1]
    for order in range(1, len(varied) + 1):
        for chosen in itertools.combinations(varied, order):
            # An effect depends only on the means over the other factors.
            means = power.mean(axis=tuple(axis for axis in axes if axis not in chosen))
            found = repeated_measures(means)
            name = " × ".join(_FACTORS[axis - 1] for axis in chosen)
            yield AnovaRow(name, found.p, None, len(power), found.f, found.epsilon, *found.df)


def _wilcoxon(design: _Design) -> Iterator[WilcoxonRow]:
    """In each harmonic and area, over both hemispheres: each two conditions, and each pair against its sum."""
    from scipy import stats

    conditions, harmonics, areas, _ = design.levels
    for (h, harmonic), (a, area) in itertools.product(enumerate(harmonics), enumerate(areas)):
        together = design.power[:, :, h, a].mean(axis=2)
        both, summed = design.along_phase[:, :, h, a].mean(axis=2).transpose(2, 0, 1)
        is_pair = ~np.isnan(both[0])
        comparisons = {
            f"{first} − {second}": together[:, i] - together[:, j]
            for (i, first), (j, second) in itertools.combinations(enumerate(conditions), 2)
        }
        if is_pair.any() and not is_pair.all():
            comparisons[COMODAL] = together[:, is_pair].mean(axis=1) - together[:, ~is_pair].mean(axis=1)
        tested = {name: (gaps, float(np.median(gaps))) for name, gaps in comparisons.items()}
        # In dB the sum would hold noise twice. The paper compares complex values too.
        for i in np.flatnonzero(is_pair):
            sizes = float(np.median(both[:, i])), float(np.median(summed[:, i]))
            gain = 20 * np.log10(sizes[0] / sizes[1]) if min(sizes) > 0 else np.nan
            tested[f"{conditions[i]} − sum"] = (both[:, i] - summed[:, i], gain)
        for name, (gaps, median_db) in tested.items():
            if np.isfinite(gaps).all() and gaps.any():
                yield WilcoxonRow(name, harmonic, area, len(gaps), median_db, float(stats.wilcoxon(gaps).pvalue))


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
            ("Effect", "F", "Degrees of freedom", "ε", "p"),
            [
                [
                    str(row.effect or row.reason),
                    number(row.f, 2),
                    f"{number(row.df_effect, 1)}, {number(row.df_error, 1)}",
                    number(row.epsilon, 2),
                    p_value(row.p),
                ]
                for row in anova
            ],
            "With Greenhouse and Geisser's correction.",
        ),
        Table(
            "Comodal against unimodal power (Wilcoxon)",
            ("Area", "Harmonic", "Median (dB)", "p"),
            [
                [str(row.area), str(row.harmonic), number(row.median_db, 1), p_value(row.p)]
                for row in wilcoxon
                if row.comparison == COMODAL
            ],
            "As published, and uncorrected. Responses that simply add give more power too.",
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
