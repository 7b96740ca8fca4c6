"""The cross-validated size of an ERP difference.

A mean over the channels and times at which the data are largest holds the noise that made them so. Each tenth of the
trials or people is therefore measured at the place that the other nine choose (Esterman et al., 2010).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.stats.erp_sample import FEWEST_FOR_A_MEAN, ErpSample, Place, mean_of_known
from rtmsi.stats.linear import LinearTest

_FOLDS = 10
# The folds choose on nearly the same rows, which gives their mean up to twice the variance that its values suggest.
_ERROR_INFLATION = 2**0.5


class HeldOutSize(NamedTuple):
    place: Place  # that all rows choose
    values: Floats  # each row's mean, at the place that was chosen without it
    estimate: float
    error: float
    interval: tuple[float, float]  # It covers the intervals of both `estimate` and `plain_mean`.
    plain_mean: float  # of all rows at `place`

    @property
    def includes_zero(self) -> bool:
        return self.interval[0] <= 0 <= self.interval[1]


def training_sets(terms: Ints) -> Bools:
    """Return (1 + folds) × rows: first all rows, and then all but those of each fold.

    `terms` gives each row's condition. The rows of a condition go to the folds in turn.
    """
    fold_count = min(_FOLDS, int(np.bincount(terms).min()))
    fold_of_row = np.zeros(len(terms), dtype=int)
    for term in np.unique(terms):
        in_term = terms == term
        fold_of_row[in_term] = np.arange(in_term.sum()) % fold_count
    all_rows = np.ones(len(terms), dtype=bool)
    without_each_fold = [fold_of_row != fold for fold in range(fold_count)]
    return np.array([all_rows, *without_each_fold])


def _without_shared_response(sample: ErpSample, values: Floats) -> Floats:
    """Subtract the part of each condition's mean that the contrast cancels.

    That part differs between the folds' places, and would count as noise.
    """
    weights = np.array(sample.weights)
    means = np.array([mean_of_known(values[sample.terms == term], axis=0) for term in range(len(weights))])
    along_contrast = weights * (weights @ means) / (weights @ weights)
    cancelled = means - along_contrast
    return np.asarray(values - cancelled[sample.terms])


def _held_out_values(sample: ErpSample, training: Bools, places: Sequence[Place], units: Sequence[str]) -> Floats:
    """Return each row's mean at the place that was chosen without it."""
    reported, *fold_places = places
    values = np.zeros(len(sample.data))
    for is_training, place in zip(training[1:], fold_places, strict=True):
        if units[place.channels[0]] != units[reported.channels[0]]:
            continue  # A place in another unit says nothing of this size.
        means = _without_shared_response(sample, sample.means_at(place))
        # A fold may choose the other pole of the effect. Its sign too was chosen without these rows.
        values[~is_training] = reported.sign * place.sign * means[~is_training]
    # A person who lacks the others' place counts as 0, which errs on the safe side.
    return np.nan_to_num(values)


def held_out_interval(held_out: LinearTest, plain: LinearTest) -> tuple[float, float]:
    """Return an interval that covers the widened one of the cross-validated values, and that of the plain ones."""
    margin = _ERROR_INFLATION * (held_out.interval[1] - held_out.estimate)
    return min(held_out.estimate - margin, plain.interval[0]), max(held_out.estimate + margin, plain.interval[1])


def held_out_size(sample: ErpSample, training: Bools, places: Sequence[Place], units: Sequence[str]) -> HeldOutSize:
    """Measure each fold at the place that the other rows chose. `places` has one for each of the `training_sets`."""
    plain_values = sample.means_at(places[0])
    values = _held_out_values(sample, training, places, units)
    values[np.isnan(plain_values)] = np.nan

    if np.count_nonzero(~np.isnan(values)) < FEWEST_FOR_A_MEAN:
        return HeldOutSize(
            place=places[0],
            values=values,
            estimate=float(mean_of_known(values, axis=0)),
            error=math.inf,
            interval=(-math.inf, math.inf),
            plain_mean=float(mean_of_known(plain_values, axis=0)),
        )

    held_out = sample.t_test(values)
    plain = sample.t_test(plain_values)
    return HeldOutSize(
        place=places[0],
        values=values,
        estimate=held_out.estimate,
        error=_ERROR_INFLATION * held_out.error,
        interval=held_out_interval(held_out, plain),
        plain_mean=plain.estimate,
    )
