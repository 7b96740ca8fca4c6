"""Jenkins's comparison of dB power over people: a repeated-measures ANOVA, Wilcoxon and Kolmogorov–Smirnov tests."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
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

_COMODAL = "comodal − unimodal"
AnovaLevel = str | int
_METHOD = (
    "As in Jenkins et al. (2011), the tables compare power in dB by a repeated-measures ANOVA with the "
    "Greenhouse–Geisser correction, and by uncorrected Wilcoxon and Kolmogorov–Smirnov tests."
)


@dataclass(frozen=True)
class AnovaRow:
    effect: str | None
    p: float | None
    reason: Reason | None
    n: int | None = optional()
    f: float | None = optional()
    epsilon: float | None = optional()  # Greenhouse and Geisser's
    df_effect: float | None = optional()  # multiplied by epsilon, like the next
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


class AnovaCell(NamedTuple):
    """A level of each factor."""

    condition: str
    harmonic: int
    area: str
    hemisphere: str


_FACTORS = AnovaCell._fields


class _PowerDesign(NamedTuple):
    """Each array is people × conditions × harmonics × areas × hemispheres."""

    levels: list[list[AnovaLevel]]  # of each factor
    power_db: Floats
    pair_amplitude: Floats  # along the phase that a pair shares with its sum, and NaN for a single condition
    sum_amplitude: Floats  # along that same phase


class _Comparison(NamedTuple):
    name: str
    differences: Floats  # of each person
    median_db: float


def power_by_cell(result: SensorResult) -> dict[AnovaCell, GroupPower]:
    by_cell = {}
    for power in result.powers:
        if power.power_db is not None:
            area, hemisphere = area_and_side(power.group)
            by_cell[AnovaCell(power.condition, power.harmonic, area, hemisphere)] = power
    return by_cell


def _design(people: Sequence[Mapping[AnovaCell, GroupPower]]) -> _PowerDesign:
    """Return the power of those people who have every combination of the levels that anyone has."""
    all_cells = list(itertools.chain(*people))
    levels = [list(dict.fromkeys(of_factor)) for of_factor in zip(*all_cells, strict=True)]
    crossed = [AnovaCell(*cell) for cell in itertools.product(*levels)]
    complete_people = [person for person in people if person.keys() == set(crossed)]

    powers_db = []
    amplitudes = []
    for person in complete_people:
        for cell in crossed:
            powers_db.append(person[cell].power_db)
            amplitudes.append(person[cell].along_phase or (np.nan, np.nan))
    level_counts = [len(of_factor) for of_factor in levels]
    shape = (len(complete_people), *level_counts)
    pair_and_sum = np.array(amplitudes).reshape(*shape, 2)
    return _PowerDesign(
        levels=levels,
        power_db=np.array(powers_db, dtype=float).reshape(shape),
        pair_amplitude=pair_and_sum[..., 0],
        sum_amplitude=pair_and_sum[..., 1],
    )


def _anova(power_db: Floats) -> Iterator[AnovaRow]:
    """Yield every main effect and interaction of the factors that have more than one level."""
    factor_axes = range(1, power_db.ndim)
    varied_axes = [axis for axis in factor_axes if power_db.shape[axis] > 1]
    for order in range(1, len(varied_axes) + 1):
        for effect_axes in itertools.combinations(varied_axes, order):
            # An effect depends only on the means over the other factors.
            other_axes = tuple(axis for axis in factor_axes if axis not in effect_axes)
            test = repeated_measures(power_db.mean(axis=other_axes))
            yield AnovaRow(
                effect=" × ".join(_FACTORS[axis - 1] for axis in effect_axes),
                p=test.p,
                reason=None,
                n=len(power_db),
                f=test.f,
                epsilon=test.epsilon,
                df_effect=test.df[0],
                df_error=test.df[1],
            )


def _against_sum(condition: AnovaLevel, pair_amplitudes: Floats, sum_amplitudes: Floats) -> _Comparison:
    """Compare a pair with its sum in amplitude, since in dB the sum would hold noise twice.

    The paper compares complex values too.
    """
    pair_median = float(np.median(pair_amplitudes))
    sum_median = float(np.median(sum_amplitudes))
    gain_db = math.nan
    if pair_median > 0 and sum_median > 0:
        gain_db = 20 * math.log10(pair_median / sum_median)
    return _Comparison(f"{condition} − sum", pair_amplitudes - sum_amplitudes, gain_db)


def _comparisons(design: _PowerDesign, harmonic_index: int, area_index: int) -> Iterator[_Comparison]:
    """Yield every two conditions, the pairs against the single conditions, and each pair against its sum."""

    def over_hemispheres(values: Floats) -> Floats:
        return np.asarray(values[:, :, harmonic_index, area_index].mean(axis=2))  # people × conditions

    conditions = design.levels[0]
    power_db = over_hemispheres(design.power_db)
    pair_amplitude = over_hemispheres(design.pair_amplitude)
    sum_amplitude = over_hemispheres(design.sum_amplitude)
    is_pair = ~np.isnan(pair_amplitude[0])

    for first, second in itertools.combinations(range(len(conditions)), 2):
        differences = power_db[:, first] - power_db[:, second]
        yield _Comparison(f"{conditions[first]} − {conditions[second]}", differences, float(np.median(differences)))
    if is_pair.any() and not is_pair.all():
        differences = power_db[:, is_pair].mean(axis=1) - power_db[:, ~is_pair].mean(axis=1)
        yield _Comparison(_COMODAL, differences, float(np.median(differences)))
    for pair in np.flatnonzero(is_pair):
        yield _against_sum(conditions[pair], pair_amplitude[:, pair], sum_amplitude[:, pair])


def _wilcoxon(design: _PowerDesign) -> Iterator[WilcoxonRow]:
    """Yield the signed-rank test of each comparison, in each harmonic and area."""
    from scipy import stats

    _, harmonics, areas, _ = design.levels
    for harmonic_index, area_index in np.ndindex(len(harmonics), len(areas)):
        for comparison in _comparisons(design, harmonic_index, area_index):
            differences = comparison.differences
            if not np.isfinite(differences).all() or not differences.any():
                continue
            yield WilcoxonRow(
                comparison=comparison.name,
                harmonic=harmonics[harmonic_index],
                area=areas[area_index],
                n=len(differences),
                median_db=comparison.median_db,
                p=float(stats.wilcoxon(differences).pvalue),
            )


def _kolmogorov_smirnov(design: _PowerDesign) -> Iterator[KolmogorovSmirnovRow]:
    """Yield the test of every two levels of each factor, with people and the other factors pooled."""
    from scipy import stats

    for axis, levels in enumerate(design.levels, start=1):
        samples = {level: design.power_db.take(index, axis).ravel() for index, level in enumerate(levels)}
        for first, second in itertools.combinations(levels, 2):
            test = stats.ks_2samp(samples[first], samples[second], method="asymp")
            yield KolmogorovSmirnovRow(
                factor=_FACTORS[axis - 1], levels=(first, second), d=float(test.statistic), p=float(test.pvalue)
            )


def _anova_table(rows: Sequence[AnovaRow]) -> Table:
    cells = []
    for row in rows:
        df = f"{number(row.df_effect, 1)}, {number(row.df_error, 1)}"
        cells.append([str(row.effect or row.reason), number(row.f, 2), df, number(row.epsilon, 2), p_value(row.p)])
    header = ("Effect", "F", "Degrees of freedom", "ε", "p")
    return Table("Steady-state power (repeated measures)", header, cells, "With Greenhouse and Geisser's correction.")


def _comodal_table(rows: Sequence[WilcoxonRow]) -> Table:
    cells = []
    for row in rows:
        if row.comparison == _COMODAL:
            cells.append([str(row.area), str(row.harmonic), number(row.median_db, 1), p_value(row.p)])
    header = ("Area", "Harmonic", "Median (dB)", "p")
    note = "As published, and uncorrected. Responses that simply add give more power too."
    return Table("Comodal against unimodal power (Wilcoxon)", header, cells, note)


def _wilcoxon_table(rows: Sequence[WilcoxonRow]) -> Table:
    smallest_p_first = sorted(rows, key=lambda row: row.p)
    cells = []
    for row in smallest_p_first[:MOST_ROWS]:
        cells.append([row.comparison, str(row.harmonic), str(row.area), number(row.median_db, 1), p_value(row.p)])
    header = ("Comparison", "Harmonic", "Area", "Median (dB)", "p")
    return Table("Steady-state power (Wilcoxon)", header, cells, SMALLEST_P_NOTE)


def _kolmogorov_smirnov_table(rows: Sequence[KolmogorovSmirnovRow]) -> Table:
    smallest_p_first = sorted(rows, key=lambda row: row.p)
    cells = []
    for row in smallest_p_first[:MOST_ROWS]:
        first, second = row.levels
        cells.append([row.factor, f"{first} against {second}", number(row.d, 2), p_value(row.p)])
    return Table("Steady-state power (Kolmogorov–Smirnov)", ("Factor", "Levels", "D", "p"), cells, SMALLEST_P_NOTE)


def compare_power(results: Sequence[SensorResult]) -> GroupResult:
    """Run the paper's three kinds of test on these people's power."""
    everyone = [power_by_cell(result) for result in results]
    people = [cells for cells in everyone if cells]
    if not people:
        return GroupResult({})
    design = _design(people)
    too_few = too_few_people(len(design.power_db))
    if too_few:
        reason = Reason(too_few.cause, f"{too_few.detail} with every condition, area and hemisphere")
        anova = [AnovaRow(effect=None, p=None, reason=reason)]
        wilcoxon = []
        kolmogorov_smirnov = []
    else:
        anova = list(_anova(design.power_db))
        wilcoxon = list(_wilcoxon(design))
        kolmogorov_smirnov = list(_kolmogorov_smirnov(design))
    return GroupResult(
        rows={"anova": anova, "wilcoxon": wilcoxon, "kolmogorov_smirnov": kolmogorov_smirnov},
        tables=[
            _anova_table(anova),
            _comodal_table(wilcoxon),
            _wilcoxon_table(wilcoxon),
            _kolmogorov_smirnov_table(kolmogorov_smirnov),
        ],
        methods=[] if too_few else [_METHOD],
    )
