"""A paradigm's conditions, lined up along one of its factors."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.tables import FactorLevel
from rtmsi.figures.plots import axis, label
from rtmsi.figures.tables import level_in_words


@dataclass(frozen=True)
class Series:
    base: str
    factor: str
    others: dict[str, FactorLevel]  # the levels that all of its conditions have
    conditions: dict[FactorLevel, list[str]]  # at each level, in order

    def name(self, paradigm: Paradigm) -> str:
        others = (f"{name} {level_in_words(level, paradigm.factors[name].unit)}" for name, level in self.others.items())
        return ", ".join([self.base, *others])


def series_along(paradigm: Paradigm, factor: str, names: Iterable[str], pooled: Collection[str] = ()) -> list[Series]:
    """One for each swept condition and each level of its other factors, unless those are `pooled`."""
    levels = list(paradigm.factors[factor].levels)
    found = dict[object, Series]()
    if not any(isinstance(level, str) for level in levels):
        levels.sort()
    having = [name for name in names if factor in paradigm.levels(name)]
    for name in sorted(having, key=lambda name: levels.index(paradigm.levels(name)[factor])):
        spec = paradigm.conditions[name]
        others = {key: level for key, level in spec.levels.items() if key != factor and key not in pooled}
        series = found.setdefault((spec.base, *others.items()), Series(spec.base or "All", factor, others, {}))
        series.conditions.setdefault(spec.levels[factor], []).append(name)
    return list(found.values())


def shown_level(level: FactorLevel, unit: str) -> FactorLevel:
    """Seconds are drawn as milliseconds."""
    if isinstance(level, str):
        return label(level)
    return round(1000 * level, 6) if unit == "s" else level


def factor_axis(factor: str, unit: str, levels: Collection[FactorLevel]) -> dict[str, Any]:
    title = f"{factor} ({'ms' if unit == 's' else unit})" if unit else factor
    if any(isinstance(level, str) for level in levels):
        return axis(title, type="category")
    ticks = {"tickvals": [shown_level(level, unit) for level in levels]} if len(levels) <= 9 else {}
    return axis(title, type="log" if is_logarithmic(unit) else "linear", zeroline=False, **ticks)


def is_logarithmic(unit: str) -> bool:
    """Contrasts and amplitudes are perceived in ratios."""
    return unit == "of full scale"
