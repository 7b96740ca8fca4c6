"""A test of whether scalp maps differ from 0, over all channels at once, against maps that were drawn by chance.

Three statistics are taken of a map, since an effect may be of any of three kinds:
- all: its squared length after whitening, which suits any map
- smooth: the same, weighted toward the maps that dipoles give
- single: its largest squared t on one channel
"""

import math
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.stats.erp_detectable import critical_value, smallest_found
from rtmsi.stats.whitening import Whitening

_SMOOTH_SIZE = 25.0  # the squared length of a whitened effect that is just found
_LEAST_PRIOR_VARIANCE = 0.01  # The smooth statistic leaves out directions in which likely effects have less.
_HEAD_START = {"smooth": 0.3, "all": 0.0, "single": -0.3}  # These are in SDs, and give the likelier kind more of α.
_ANY_MAP_SIZES = (0.0, *2.0 ** np.arange(-1, 12))  # prior variances, in units of the noise's
_CLEAR_GAIN = 6.0  # The deviance must fall by this much before a map is taken to be other than the likely ones.


class SpatialFilters(NamedTuple):
    """The filter behind each kind of statistic, as rows × channels."""

    whitener: Floats
    smooth: Floats | None
    projection: Floats  # It gives the channels themselves, with the ignored directions projected out.
    covariance: Floats  # of the noise that the filters were made for


def _smooth_filter(whitener: Floats, likely: Floats) -> Floats:
    """Return the filter whose squared output is the best test for an effect that is a Gaussian mix of likely maps."""
    whitened = likely @ whitener.T
    whitened /= np.maximum(np.linalg.norm(whitened, axis=1, keepdims=True), 1e-30)
    prior_covariance = _SMOOTH_SIZE * whitened.T @ whitened / len(whitened)
    variances, directions = np.linalg.eigh(prior_covariance)

    is_used = variances > _LEAST_PRIOR_VARIANCE
    weights = np.sqrt(variances[is_used] / (1 + variances[is_used]))
    return np.asarray((directions[:, is_used] * weights).T @ whitener)


def spatial_filters(noise: Whitening, likely: Floats | None, ignored: Floats | None = None) -> SpatialFilters:
    """Return the filters for this noise.

    `likely` is maps × channels, and without it there is no smooth statistic. `ignored` is channels × orthonormal
    whitened directions, which every filter projects out.
    """
    whitener = noise.forward
    if ignored is not None:
        whitener = whitener - ignored @ (ignored.T @ whitener)
    return SpatialFilters(
        whitener=whitener,
        smooth=None if likely is None else _smooth_filter(whitener, likely),
        projection=noise.back @ whitener,
        covariance=noise.back @ noise.back.T,
    )


def channel_t(maps: Floats, filters: SpatialFilters, null_sd: Floats) -> Floats:
    """Return each channel's t, for maps that are … × channels. `null_sd` is each channel's SD after the projection."""
    to_t = filters.projection.T / np.maximum(null_sd, 1e-30)
    return np.asarray(maps @ to_t.astype(maps.dtype))


def _squared_length(maps: Floats, spatial_filter: Floats) -> Floats:
    filtered = maps @ spatial_filter.T.astype(maps.dtype)
    return np.asarray(np.einsum("...c,...c->...", filtered, filtered))


def map_statistics(maps: Floats, filters: SpatialFilters, t: Floats) -> dict[str, Floats]:
    """Return each kind of statistic, for maps that are … × channels and their `channel_t`."""
    if filters.smooth is not None and len(filters.smooth) == 1:
        # Just one map is likely, so nothing else is sought.
        return {"smooth": _squared_length(maps, filters.smooth)}
    by_kind = {"single": (t**2).max(axis=-1), "all": _squared_length(maps, filters.whitener)}
    if filters.smooth is not None:
        by_kind["smooth"] = _squared_length(maps, filters.smooth)
    return by_kind


class ArrayTest:
    """A maximum-statistic test over the kinds of statistic and over maps.

    Each kind in `by_kind` is (1 + draws) × maps, with the observation first.
    """

    def __init__(self, by_kind: dict[str, Floats]) -> None:
        self._centres: dict[str, float] = {}
        self._spreads: dict[str, float] = {}
        for kind, values in by_kind.items():
            # A cube root makes a sum of squares nearly normal, so that the kinds can be set side by side.
            largest = np.cbrt(values.max(axis=1))
            one_sd_below, one_sd_above = np.quantile(largest, [0.16, 0.84])
            spread = float(one_sd_above - one_sd_below) / 2
            self._centres[kind] = float(np.median(largest))
            self._spreads[kind] = spread if spread else 1.0
        scores = self.scores(by_kind)
        self.observed: Floats = scores[0]  # of each map
        self.largest: Floats = scores.max(axis=1)  # of each draw

    def scores(self, by_kind: dict[str, Floats]) -> Floats:
        """Return each map's score, which is the largest of its standardised statistics."""
        kind_scores = []
        for kind, values in by_kind.items():
            z = (np.cbrt(values) - self._centres[kind]) / self._spreads[kind]
            kind_scores.append(z + _HEAD_START[kind])
        return np.asarray(np.max(kind_scores, axis=0))

    def detectable(
        self, chance: Floats, effects: Floats, filters: SpatialFilters, null_sd: Floats, alpha: float
    ) -> float:
        """Return the multiple of `effects` that is found four times in five. It and `chance` are draws × channels."""
        limit = critical_value(self.largest, alpha)

        def is_found(size: float) -> Bools:
            maps = chance + size * effects
            t = channel_t(maps, filters, null_sd)
            return self.scores(map_statistics(maps, filters, t)) > limit

        typical_peak = float(np.median(np.abs(effects).max(axis=1)))
        first_guess = float(chance.std()) / typical_peak if typical_peak else math.inf
        return smallest_found(is_found, first_guess)


def estimate_map(whitened: Floats, forward: Floats, noise: Floats, likely: Floats) -> Floats:
    """Return an effect's map on the channels, by empirical Bayes, from the observed map as `forward` whitened it.

    The observed map is mostly noise, and its peak is far too large. So the shape comes from a Gaussian prior: a mixture
    of the `likely` maps, plus any map at all, where the data choose the size of both parts. That shape is then fitted
    to the data by least squares, so that the prior does not shrink its size. `noise` is the channels' covariance.
    """
    likely_covariance = likely.T @ likely / len(likely)
    likely_variances, directions = np.linalg.eigh(forward @ likely_covariance @ forward.T)
    likely_variances = np.maximum(likely_variances, 0)
    components = directions.T @ whitened

    # Try each pair of sizes for the two parts of the prior, and take the pair under which the data are likeliest.
    just_found = _SMOOTH_SIZE / max(likely_variances.sum(), 1e-30)
    likely_grid, any_grid = np.meshgrid(just_found * 2.0 ** np.arange(20), _ANY_MAP_SIZES)
    likely_sizes = likely_grid.ravel()
    any_sizes = any_grid.ravel()
    variances = 1 + any_sizes[:, None] + np.outer(likely_sizes, likely_variances)  # pairs × components
    deviances = (np.log(variances) + components**2 / variances).sum(axis=1)
    penalties = np.where(any_sizes > 0, _CLEAR_GAIN, 0)
    best = np.argmin(deviances + penalties)

    prior = likely_sizes[best] * likely_covariance + any_sizes[best] * noise
    posterior_mean = prior @ forward.T @ directions @ (components / variances[best])
    fitted = forward @ posterior_mean
    return np.asarray(posterior_mean * (fitted @ whitened) / max(fitted @ fitted, 1e-30))
