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

_POINTS_AT_A_TIME = 1_000_000  # The draws are taken in batches of this size, to bound the memory.
_FEWEST_ROWS = 3  # A point with fewer trials or people joins no cluster.
_FEWEST_FOR_TRIANGLES = 4


def neighbours_of(positions: Floats, units: Sequence[str]) -> Bools:
    """Return channels × channels, true for neighbours. Channels of different units never are.

    As in MNE, those with positions are joined by Delaunay's triangles, and the others in their order.
    """
    neighbours = np.zeros((len(units), len(units)), dtype=bool)
    for unit in set(units):
        of_unit = np.equal(units, unit)
        has_position = of_unit & ~np.isnan(positions[:, 0])
        distinct_positions = np.unique(positions[has_position], axis=0)
        if len(distinct_positions) < _FEWEST_FOR_TRIANGLES:
            has_position[:] = False
        else:
            # QJ jiggles the points, so that two sensors may share a place and a strip may be straight.
            triangles = spatial.Delaunay(seen_from_above(positions[has_position]), qhull_options="QJ").simplices
            corners = np.flatnonzero(has_position)[triangles]
            next_corners = np.roll(corners, 1, axis=1)
            neighbours[corners, next_corners] = True
        in_order = np.flatnonzero(of_unit & ~has_position)
        neighbours[in_order[:-1], in_order[1:]] = True
    return np.asarray(neighbours | neighbours.T)


class _Clusters(NamedTuple):
    points: Ints  # that pass the threshold, as flat indices
    labels: Ints  # each one's cluster
    masses: Floats  # of each cluster, without its sign


def _starts_of_runs(points: Ints, is_positive: Bools, time_count: int) -> Bools:
    """Return which points start a run: a stretch of consecutive times on one channel, with one sign."""
    is_next_point = np.diff(points) == 1
    has_same_sign = is_positive[1:] == is_positive[:-1]
    is_on_same_channel = points[1:] % time_count > 0
    starts_run = np.ones(len(points), dtype=bool)
    starts_run[1:] = ~(is_next_point & has_same_sign & is_on_same_channel)
    return starts_run


def _find_clusters(t: Floats, threshold: Floats | float, neighbours: Bools) -> _Clusters:
    """Find the clusters in maps × channels × times, as the connected components of a graph.

    Its nodes are runs of points in time, which is quicker than a node for each point.
    """
    _, channel_count, time_count = t.shape
    points = np.flatnonzero(np.abs(t) > threshold)
    values = t.ravel()[points]
    is_positive = values > 0
    starts_run = _starts_of_runs(points, is_positive, time_count)
    run_of_point = np.cumsum(starts_run) - 1
    run_at = np.full(t.size, -1, dtype=np.int32)  # It is -1 under the threshold.
    run_at[points] = run_of_point

    # Two runs on neighbouring channels touch just if one of them starts within the other.
    # So each run looks at its own first time, on each of its neighbouring channels.
    first_points = points[starts_run]
    run_channels = first_points // time_count % channel_count
    runs, other_channels = sparse.csr_array(neighbours)[run_channels].nonzero()
    other_points = first_points[runs] + (other_channels - run_channels[runs]) * time_count
    other_runs = run_at[other_points]
    run_signs = is_positive[starts_run]
    touches = (other_runs >= 0) & (run_signs[runs] == run_signs[other_runs])

    run_count = len(first_points)
    edges = (runs[touches], other_runs[touches])
    graph = sparse.coo_array((np.ones(touches.sum(), dtype=bool), edges), shape=(run_count, run_count))
    _, cluster_of_run = csgraph.connected_components(graph, directed=False)
    labels = cluster_of_run[run_of_point]
    masses = np.bincount(labels, np.abs(values)).astype(float)
    return _Clusters(points, labels, masses)


def largest_masses(t: Floats, threshold: Floats | float, neighbours: Bools) -> Floats:
    """Return the mass of the largest cluster in each of these maps × channels × times, or 0 if it has none."""
    clusters = _find_clusters(t, threshold, neighbours)
    largest = np.zeros(len(t))
    map_of_point = clusters.points // t[0].size
    np.maximum.at(largest, map_of_point, clusters.masses[clusters.labels])
    return largest


def largest_cluster(t: Floats, threshold: float, neighbours: Bools) -> Bools:
    """Return the points of the largest cluster in channels × times. With none, it is the point of the largest t."""
    clusters = _find_clusters(t[None], threshold, neighbours)
    inside = np.zeros(t.shape, dtype=bool)
    if len(clusters.points):
        in_largest = clusters.labels == clusters.masses.argmax()
        inside.flat[clusters.points[in_largest]] = True
    else:
        inside.flat[np.abs(t).argmax()] = True
    return inside


class _Term(NamedTuple):
    """The rows of one condition, or the people of a group."""

    weight: float
    rows: Bools
    residuals: Floats  # rows × channels × times, with 0 for what a person lacks
    counts: Floats  # channels × times: the rows that have each point
    sum_of_squares: Floats  # channels × times. No flip changes it.


def _term(weight: float, rows: Bools, residuals: Floats, known: Bools) -> _Term:
    counts = np.maximum(known.sum(axis=0), 2).astype(np.float32)
    sum_of_squares = (residuals**2).sum(axis=0)
    return _Term(weight=weight, rows=rows, residuals=residuals, counts=counts, sum_of_squares=sum_of_squares)


def _flipped_sums(terms: Sequence[_Term], flips: Floats) -> tuple[Floats, Floats]:
    """Return the weighted sum of means and Welch's standard error in each draw, as draws × channels × times."""
    total = np.zeros((len(flips), *terms[0].counts.shape), dtype=np.float32)
    variance = np.zeros_like(total)
    for term in terms:
        means = np.tensordot(flips[:, term.rows], term.residuals, 1) / term.counts
        total += term.weight * means
        scatter = term.sum_of_squares / term.counts - means * means
        variance += scatter * (term.weight**2 / (term.counts - 1))
    return total, np.sqrt(np.maximum(variance, 1e-30))


def _cluster_threshold(counts: Floats) -> Floats:
    """Return the |t| that passes α at each point, from its effective number of rows."""
    df = np.maximum(counts, _FEWEST_ROWS) - 1
    threshold = special.stdtrit(df, 1 - ALPHA / 2)
    has_too_few = counts < _FEWEST_ROWS - 1e-6
    return np.where(has_too_few, np.inf, threshold).astype(np.float32)


class ClusterTest:
    """The test of a sample, by flipping the signs of its people, or of its trials' residuals.

    With `filters`, it reads those weighted sums of the channels in place of the channels.

    Attributes
    ----------
    masses : array
        The mass of the largest cluster in each draw, the observation first.
    largest_t : array
        Draws × channels: the largest |t| over the times.
    """

    def __init__(self, sample: ErpSample, flips: Floats, neighbours: Bools, filters: Floats | None = None) -> None:
        self.filters = filters
        self._neighbours = neighbours
        self._flips = flips
        data = sample.data if filters is None else filters @ np.nan_to_num(sample.data)
        self._known = ~np.isnan(data)
        model = WeightedSum(sample.weights, sample.terms)
        residuals = model.residuals(np.where(self._known, data, 0).astype(np.float32))
        self._terms = []
        for term, weight in enumerate(sample.weights):
            rows = sample.terms == term
            self._terms.append(_term(float(weight), rows, residuals[rows], self._known[rows]))

        # The threshold must be the same in every draw, so its degrees of freedom come from the numbers of rows alone.
        counts = self._known.mean(axis=0) * model.effective_n  # channels × times
        self._threshold = _cluster_threshold(counts)

        masses = []
        largest_t = []
        batch_size = max(_POINTS_AT_A_TIME // counts.size, 1)
        for first in range(0, len(flips), batch_size):
            sums, errors = _flipped_sums(self._terms, flips[first : first + batch_size])
            t = sums / errors
            masses.append(self.masses_of(t))
            largest_t.append(np.abs(t).max(axis=2))
        self.masses: Floats = np.concatenate(masses)
        self.largest_t: Floats = np.concatenate(largest_t)

    def masses_of(self, t: Floats) -> Floats:
        """Return the mass of the largest cluster in each of these maps × channels × times."""
        return largest_masses(t, self._threshold, self._neighbours)

    def null_t_maps(self, count: int) -> tuple[Floats, Floats]:
        """Return `count` maps of t with no effect, and what an effect of 1 would add to each."""
        centred_terms = []
        for term in self._terms:
            known = self._known[term.rows]
            mean = term.residuals.sum(axis=0) / term.counts
            centred = (term.residuals - mean) * known
            bessel = np.sqrt(term.counts / (term.counts - 1))  # This restores the variance that centring takes.
            centred_terms.append(_term(term.weight, term.rows, centred * bessel, known))

        draws = np.linspace(1, len(self._flips) - 2, count).astype(int)
        sums, errors = _flipped_sums(centred_terms, self._flips[draws])
        is_flat = sum(term.sum_of_squares for term in centred_terms) == 0
        return sums / errors, np.where(is_flat, 0, 1 / errors)
