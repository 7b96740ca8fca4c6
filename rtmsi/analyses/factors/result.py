"""Each measure at each level of each factor."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from rtmsi.analyses.factors import measures
from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared.factor_series import Series, series_along
from rtmsi.analyses.shared.mean_rts import Gain
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.tables import FactorLevel
from rtmsi.engine.snapshot import Totals


@dataclass(frozen=True)
class FactorRow:
    """One measure in one condition, as a point along one factor."""

    measure: str
    factor: str  # along which it is drawn
    condition: str
    factors: dict[str, FactorLevel]
    stimulus: str | None  # at whose frequency an amplitude is
    channel: str | None
    n: int
    estimate: float
    estimate_ci: tuple[float, float]
    unit: str
    series: str = not_in_json()  # the name of the line that it lies on
    factor_unit: str = not_in_json()
    gain: Gain | None = not_in_json()


def _rows_of_series(paradigm: Paradigm, measure: measures.FactorMeasure, series: Series) -> Iterator[FactorRow]:
    series_name = series.name(paradigm)
    if measure.stimulus:
        series_name += f", {measure.stimulus}"
    for condition in series.all_conditions:
        estimate = measure.estimates[condition]
        yield FactorRow(
            measure=measure.name,
            factor=series.factor,
            condition=condition,
            factors=paradigm.levels(condition),
            stimulus=measure.stimulus,
            channel=measure.channel,
            n=estimate.n,
            estimate=estimate.value,
            estimate_ci=estimate.interval,
            unit=measure.unit,
            series=series_name,
            factor_unit=paradigm.factors[series.factor].unit,
            gain=estimate.gain,
        )


@functools.lru_cache(maxsize=2)  # The page asks both for the best channel and for the selected one.
def factor_rows(totals: Totals, channel: int | None = None) -> list[FactorRow]:
    """Return every measure along every factor. With no `channel`, that with the clearest response is taken."""
    paradigm = totals.plan.paradigm
    if not paradigm or not paradigm.factors:
        return []
    signal_measures = list(measures.steady_amplitudes(totals, channel))
    if not signal_measures:
        signal_measures = list(measures.evoked_sizes(totals, channel))
    rows: list[FactorRow] = []
    for measure in (*measures.behavioural(totals), *signal_measures):
        measured = [name for name in paradigm.conditions if name in measure.estimates]
        for factor in paradigm.factors:
            for series in series_along(paradigm, factor, measured):
                rows += _rows_of_series(paradigm, measure, series)
    return rows
