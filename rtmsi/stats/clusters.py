"""The cluster-mass permutation test (Maris & Oostenveld, 2007), with MNE's threshold and neighbours.

Points whose t passes p = 0.05 form clusters over times and neighbouring channels. The largest sum of t is compared with
that of each draw. MNE takes one draw at a time, and gives no way to share the draws with another test.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, spatial, special
from scipy.sparse import csgraph

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.stats.erp_sample import ErpSample
from rtmsi.stats.sphere import seen_from_above
from rtmsi.stats.wild_bootstrap import WeightedSum

_POINTS_AT_A_TIME = 1_000_000
_FEWEST_ROWS = 3  # of a point that has a t
_FEWEST_FOR_TRIANGLES = 4


def neighbours_of(positions: Floats, units: Sequence[str]) -> Bools:
    """Return channels × channels, true for neighbours. Channels of different units never are.

    As in MNE, those with positions are joined by Delaunay's triangles, and the others in their order.
    """
    neighbours = np.zeros((len(units), len(units)), dtype=bool)
    for unit in set(units):
        of_unit = np.equal(units, unit)
        has_position = of_unit & ~np.isnan(positions[:, 0])
        if len(np.unique(positions[has_position], axis=0)) < _FEWEST_FOR_TRIANGLES:
            has_position[:] = False
        else:
            # QJ jiggles the points, so that two sensors may share a place and a strip may be straight.
            triangles = spatial.Delaunay(seen_from_above(positions[has_position]), qhull_options="QJ").simplices
            corners = np.flatnonzero(has_position)[triangles]
            neighbours[corners, np.roll(corners, 1, axis=1)] = True
        in_order = np.flatnonzero(of_unit & ~has_position)
        neighbours[in_order[:-1], in_order[1:]] = True
    return np.asarray(neighbours | neighbours.T)


class _Clusters(NamedTuple):
    points: Ints  # that pass the threshold, as flat indices
    labels: Ints  # each one's cluster
    masses: Floats  # of each cluster, without its sign


def _find_clusters(t: Floats, threshold: Floats | float, neighbours: Bools) -> _Clusters:
    """Find the clusters in maps × channels × times. A run of points in time counts as one node, which is quicker."""
    _, channel_count, time_count = t.shape
    points = np.flatnonzero(np.abs(t) > threshold)
    values = t.ravel()[points]
    is_positive = values > 0
    continues_run = (np.diff(points) == 1) & (is_positive[1:] == is_positive[:-1]) & (points[1:] % time_count > 0)
    starts_run = np.concatenate([[True], ~continues_run])[: len(points)]
    runs = np.cumsum(starts_run) - 1
    run_at = np.full(t.size, -1, dtype=np.int32)
    run_at[points] = runs

    # Two runs on neighbouring channels touch just if one of them starts within the other.
    starts = points[starts_run]
    channels = starts // time_count % channel_count
    own_runs, other_channels = sparse.csr_array(neighbours)[channels].nonzero()
    other_runs = run_at[starts[own_runs] + (other_channels - channels[own_runs]) * time_count]
    run_signs = is_positive[starts_run]
    touch = (other_runs >= 0) & (run_signs[own_runs] == run_signs[other_runs])

    links = (np.ones(touch.sum(), dtype=bool), (own_runs[touch], other_runs[touch]))
    _, cluster_of_run = csgraph.connected_components(sparse.coo_array(links, (len(starts),) * 2), directed=False)
    labels = cluster_of_run[runs]
    return _Clusters(points, labels, np.bincount(labels, np.abs(values)).astype(float))


def largest_masses(t: Floats, threshold: Floats | float, neighbours: Bools) -> Floats:
    """Return the mass of the largest cluster in each of these maps × channels × times, or 0 if it has none."""
    clusters = _find_clusters(t, threshold, neighbours)
    largest = np.zeros(len(t))
    np.maximum.at(largest, clusters.points // t[0].size, clusters.masses[clusters.labels])
    return largest


def largest_cluster(t: Floats, threshold: float, neighbours: Bools) -> Bools:
    """Return the points of the largest cluster in channels × times. With none, it is the point of the largest t."""
    clusters = _find_clusters(t[None], threshold, neighbours)
    inside = np.zeros(t.shape, dtype=bool)
    if len(clusters.points):
        inside.flat[clusters.points[clusters.labels == clusters.masses.argmax()]] = True
    else:
        inside.flat[np.abs(t).argmax()] = True
    return inside


class _Term(NamedTuple):
    """The rows of one condition, or the people of a group."""

    weight: float
    rows: Bools
    residuals: Floats  # rows × channels × times, with 0 for what a person lacks
    counts: Floats  # channels × times: the rows that have each point
    squares: Floats  # their sum, which no flip changes


def _term(weight: float, rows: Bools, residuals: Floats, known: Bools) -> _Term:
    counts = np.maximum(known.sum(axis=0), 2).astype(np.float32)
    return _Term(weight, rows, residuals, counts, (residuals**2).sum(axis=0))


def _flipped_sums(terms: Sequence[_Term], flips: Floats) -> tuple[Floats, Floats]:
    """Return the weighted sum of means and Welch's standard error in each draw, as draws × channels × times."""
    total = np.zeros((len(flips), *terms[0].counts.shape), dtype=np.float32)
    variance = np.zeros_like(total)
    for term in terms:
        means = np.tensordot(flips[:, term.rows], term.residuals, 1) / term.counts
        total += term.weight * means
        variance += (term.squares / term.counts - means * means) * (term.weight**2 / (term.counts - 1))
    return total, np.sqrt(np.maximum(variance, 1e-30))


class ClusterTest:
    """The test of a sample, by flipping the signs of its people, or of its trials' residuals.

    With `filters`, it reads those weighted sums of the channels in place of the channels.

    Attributes
    ----------
    masses : array
        Of the largest cluster in each draw, the observation first.
    largest_t : array
        Draws × channels: the largest |t| over the times.
    """

    def __init__(self, sample: ErpSample, flips: Floats, neighbours: Bools, filters: Floats | None = None) -> None:
        self.filters = filters
        self._neighbours = neighbours
        self._flips = flips
        data = sample.data if filters is None else filters @ np.nan_to_num(sample.data)
        self._known = ~np.isnan(data)
        total = WeightedSum(sample.weights, sample.terms)
        residuals = total.residuals(np.where(self._known, data, 0).astype(np.float32))
        self._terms = []
        for term, weight in enumerate(sample.weights):
            rows = sample.terms == term
            self._terms.append(_term(float(weight), rows, residuals[rows], self._known[rows]))

        # The threshold must be the same in every draw, so its degrees of freedom come from the numbers of rows alone.
        counts = self._known.mean(axis=0) * total.effective_count  # channels × times
        threshold = special.stdtrit(np.maximum(counts, _FEWEST_ROWS) - 1, 1 - ALPHA / 2)
        self._threshold = np.where(counts < _FEWEST_ROWS - 1e-6, np.inf, threshold).astype(np.float32)

        masses = []
        largest_t = []
        step = max(_POINTS_AT_A_TIME // counts.size, 1)
        for first in range(0, len(flips), step):
            sums, errors = _flipped_sums(self._terms, flips[first : first + step])
            t = sums / errors
            masses.append(self.masses_of(t))
            largest_t.append(np.abs(t).max(axis=2))
        self.masses: Floats = np.concatenate(masses)
        self.largest_t: Floats = np.concatenate(largest_t)

    def masses_of(self, t: Floats) -> Floats:
        return largest_masses(t, self._threshold, self._neighbours)

    def noise(self, count: int) -> tuple[Floats, Floats]:
        """Return so many maps of t with no effect, and what an effect of 1 would add to each."""
        centred = []
        for term in self._terms:
            known = self._known[term.rows]
            departures = (term.residuals - term.residuals.sum(axis=0) / term.counts) * known
            centred.append(_term(term.weight, term.rows, departures * np.sqrt(term.counts / (term.counts - 1)), known))
        flips = self._flips[np.linspace(1, len(self._flips) - 2, count).astype(int)]
        sums, errors = _flipped_sums(centred, flips)
        is_flat = sum(term.squares for term in centred) == 0
        return sums / errors, np.where(is_flat, 0, 1 / errors)
