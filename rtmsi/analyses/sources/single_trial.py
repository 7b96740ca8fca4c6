"""The published test: multisensory against pooled unisensory trials, at each node and time.

Gonzalez Andino et al. (2005) call a significant difference that lasts over 20 ms an effect.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from rtmsi.analyses.protocol import Advance
from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.trials.epochs import within
from rtmsi.stats.ranks import rank_sum_z

_LASTING_S = 0.02
# The earliest effect is located from so much of its beginning, and from the nodes so close to its peak.
_PATCH_S = 0.03
_PATCH_RADIUS_MM = 50


class EffectOnset(NamedTuple):
    """Where and when the first lasting effect is, as indices."""

    node: int
    first: int  # the sample at which any node's effect begins
    last: int  # the last sample of this node's effect


def node_tests(inverse: Floats, multisensory: Floats, unisensory: Floats, advance: Advance, threads: int = 1) -> Floats:
    """Return the rank-sum test's z, as nodes × times. Both sets of trials are trials × electrodes × times.

    Each thread holds the nodes' potentials at one time only, since all of them would take gigabytes.
    """
    trials = np.concatenate([multisensory, unisensory])
    by_time = np.ascontiguousarray(trials.transpose(2, 1, 0), dtype=np.float32)  # times × electrodes × trials
    kernel = inverse.astype(np.float32)

    def test_at_one_time(scalp: Floats) -> Floats:
        return rank_sum_z(kernel @ scalp, len(multisensory))

    z = np.empty((len(inverse), len(by_time)), dtype=np.float32)
    pool = ThreadPoolExecutor(threads)
    try:
        for sample, z_of_nodes in enumerate(pool.map(test_at_one_time, by_time)):
            advance("Rank-sum tests", sample, len(by_time))
            z[:, sample] = z_of_nodes
    finally:
        pool.shutdown(cancel_futures=True)
    return z


def lasting_effects(z: Floats, electrodes: int, sfreq: float) -> Bools:
    """Return where `z` is significant with one sign for over 20 ms. α is divided by the number of electrodes."""
    critical_z = -special.ndtri(ALPHA / electrodes / 2)
    fewest_samples = int(_LASTING_S * sfreq + 1e-6) + 1
    shortest_run = np.ones((1, fewest_samples), bool)
    # An opening removes every run that is shorter than its structure.
    is_above = ndimage.binary_opening(z > critical_z, shortest_run)
    is_below = ndimage.binary_opening(z < -critical_z, shortest_run)
    return np.asarray(is_above | is_below)


def _centre_of_strongest_patch(strength: Floats, nodes: Floats) -> int:
    """Return the node at the weighted centre of those that lie near the peak and share its sign."""
    peak = np.abs(strength).argmax()
    has_same_sign = strength * strength[peak] > 0
    is_near = np.linalg.norm(nodes - nodes[peak], axis=1) < _PATCH_RADIUS_MM
    patch = np.flatnonzero(has_same_sign & is_near)
    centre = np.average(nodes[patch], axis=0, weights=np.abs(strength[patch]))
    distances = np.linalg.norm(nodes[patch] - centre, axis=1)
    return int(patch[distances.argmin()])


def earliest_effect(z: Floats, lasting: Bools, times: Floats, nodes: Floats) -> EffectOnset | None:
    """Return the first lasting effect after the stimulus, if there is one.

    Its node is the centre of the strongest patch in its first 30 ms, since the peak alone wanders with noise.
    """
    is_effect = lasting & (times >= 0)  # nodes × times
    if not is_effect.any():
        return None
    first = int(is_effect.any(axis=0).argmax())
    is_beginning = within(times, (times[first], times[first] + _PATCH_S))
    strength = (z * is_effect)[:, is_beginning].sum(axis=1)
    node = _centre_of_strongest_patch(strength, nodes)

    last = int(is_effect[node].argmax())
    while last + 1 < len(times) and is_effect[node, last + 1]:
        last += 1
    return EffectOnset(node, first, last)
