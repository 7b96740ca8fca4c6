"""The plain waveforms behind an ERP contrast: one person's trials, or a group's people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.stats.linear import LinearTest, mean_of, weighted_sum

FEWEST_FOR_A_MEAN = 3  # A mean over people needs this many.


class Place(NamedTuple):
    """The channels and times over which a mean is taken."""

    channels: Ints
    samples: slice
    sign: int = 1  # of the difference for which it was chosen


def mean_of_known(values: Floats, axis: int) -> Floats:
    """Return the mean of what is not NaN, or NaN where there is nothing else."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts, counts, np.nan))


def _means_among(waves: Floats, subsets: Bools) -> tuple[Floats, Floats]:
    """Return the mean of the known values in each of these subsets × rows, and the variance of that mean.

    `waves` is rows × channels × times. The variance is infinite where a subset has fewer than two values.
    """
    is_known = ~np.isnan(waves)
    centre = np.nan_to_num(mean_of_known(waves, axis=0))  # Centring keeps the squares from losing precision.
    centred = np.where(is_known, waves - centre, 0).astype(np.float32)

    membership = subsets.astype(np.float32)
    counts = np.maximum(np.tensordot(membership, is_known.astype(np.float32), 1), 1)
    means = np.tensordot(membership, centred, 1) / counts
    mean_squares = np.tensordot(membership, centred**2, 1) / counts
    scatter = np.maximum(mean_squares - means**2, 0)
    variances = np.where(counts > 1, scatter / np.maximum(counts - 1, 1), np.inf)
    return centre + means, variances


@dataclass(frozen=True)
class ErpSample:
    """Waveforms whose weighted sum of means is tested against 0.

    A row is a trial, or a person's own contrast. A group has a single term, with the weight 1.
    """

    data: Floats  # rows × channels × times. NaN where a person lacks a channel or a time
    terms: Ints  # each row's index into `weights`
    weights: Sequence[float]
    times: Floats

    @property
    def all_rows(self) -> Bools:
        """The one subset that holds every row, as 1 × rows."""
        return np.ones((1, len(self.data)), dtype=bool)

    def cropped(self, samples: slice) -> "ErpSample":
        return replace(self, data=self.data[..., samples], times=self.times[samples])

    def of_rows(self, rows: Bools) -> "ErpSample":
        return replace(self, data=self.data[rows], terms=self.terms[rows])

    def averaged(self, channels: Ints) -> "ErpSample":
        """Return the sample with one channel, the mean of these."""
        return replace(self, data=mean_of_known(self.data[:, channels], axis=1)[:, None])

    def difference(self) -> tuple[Floats, Floats]:
        """Return the weighted sum of the means and its standard error, as channels × times."""
        values, errors = self.differences_among(self.all_rows)
        return values[0], errors[0]

    def differences_among(self, subsets: Bools) -> tuple[Floats, Floats]:
        """Return the `difference` in each of these subsets × rows, as subsets × channels × times."""
        shape = (len(subsets), *self.data.shape[1:])
        total = np.zeros(shape)
        variance = np.zeros(shape)
        for term, weight in enumerate(self.weights):
            in_term = self.terms == term
            means, variances = _means_among(self.data[in_term], subsets[:, in_term])
            total += weight * means
            variance += weight**2 * variances
        return total, np.sqrt(variance)

    def means_at(self, place: Place) -> Floats:
        """Return each row's mean over a place. It is NaN for a person who lacks any of its times."""
        waves = mean_of_known(self.data[:, place.channels, place.samples], axis=1)
        return np.asarray(waves.mean(axis=1))

    def t_test(self, values: Floats) -> LinearTest:
        """Test the weighted sum of one value for each row: by Welch's t, or with one term by Student's."""
        terms = []
        for term, weight in enumerate(self.weights):
            known_values = values[(self.terms == term) & ~np.isnan(values)].astype(float)
            without_skew = mean_of(known_values)._replace(third_cumulant=0.0)  # This turns Hall's correction off.
            terms.append((weight, without_skew))
        return weighted_sum(terms)
