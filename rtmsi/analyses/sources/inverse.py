"""ELECTRA's lead field and LAURA's inverse, as Gonzalez Andino et al. (2005) use them.

ELECTRA takes the current to be the gradient of a potential, so the unknown is one number for each node of a grid.
"""

import itertools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from rtmsi.arrays import Floats, Ints
from rtmsi.errors import RtmsiError
from rtmsi.stats.sphere import Sphere

SPACING_MM = 6.0
# Of the scalp's radius: roughly where the cortex lies.
_SHELL = (0.56, 0.82)
_FLOOR = -0.3
_REGULARISATION = 0.1  # of the mean eigenvalue


def shell_grid(sphere: Sphere) -> Floats:
    steps = np.arange(-round(sphere.radius / SPACING_MM), round(sphere.radius / SPACING_MM) + 1)
    offsets = SPACING_MM * np.array(list(itertools.product(steps, repeat=3)))
    depth = np.linalg.norm(offsets, axis=1) / sphere.radius
    return np.asarray(
        sphere.centre + offsets[(depth >= _SHELL[0]) & (depth <= _SHELL[1]) & (offsets[:, 2] >= _FLOOR * sphere.radius)]
    )


class Grid:
    """The nodes of a regular grid, in any orientation, and their up to 26 neighbours."""

    def __init__(self, nodes: Floats) -> None:
        tree = KDTree(nodes)
        nearest = np.asarray(tree.query(nodes, k=2)[0])[:, 1]
        self.nodes = nodes
        self.spacing = float(np.median(nearest))
        if np.mean(np.abs(nearest / self.spacing - 1) < 0.02) < 0.95:
            raise RtmsiError(
                "The forward solution is not on a regular grid. Make one with mne.setup_volume_source_space."
            )
        pairs = tree.query_pairs(1.02 * 3**0.5 * self.spacing, output_type="ndarray")
        self._from: Ints = np.concatenate([pairs[:, 0], pairs[:, 1]])
        self._to: Ints = np.concatenate([pairs[:, 1], pairs[:, 0]])
        self._steps = nodes[self._to] - nodes[self._from]

    def _matrix(self, weights: Floats) -> Any:
        return sparse.csr_array((weights, (self._from, self._to)), shape=(len(self.nodes),) * 2)

    def gradient(self) -> list[Any]:
        """Along x, y and z: central differences, and one-sided ones at the edge."""
        lengths = np.linalg.norm(self._steps, axis=1)
        steps = self._steps * (lengths < 1.02 * self.spacing)[:, None]
        normal = np.zeros((len(self.nodes), 3, 3))
        np.add.at(normal, self._from, steps[:, :, None] * steps[:, None, :])
        weights = np.einsum("pij,pj->ip", np.linalg.pinv(normal, rcond=1e-6)[self._from], steps)
        return [(matrix := self._matrix(w)) - sparse.diags_array(matrix.sum(axis=1)) for w in weights]

    def laura(self) -> Any:
        """Each node's departure from an average of its neighbours, weighted by inverse squared distance."""
        near = self._matrix(self.spacing**2 / (self._steps**2).sum(axis=1))
        counts = np.bincount(self._from, minlength=len(self.nodes))
        return sparse.diags_array(np.where(counts, 26 / np.maximum(counts, 1) * near.sum(axis=1), 1.0)) - near


def electra_lead_field(dipoles: Floats, grid: Grid) -> Floats:
    """Electrodes × nodes, from the dipole lead field, which is electrodes × nodes × 3."""
    return np.asarray(sum(dipoles[:, :, axis] @ matrix for axis, matrix in enumerate(grid.gradient())))


def laura_inverse(lead_field: Floats, grid: Grid) -> Floats:
    """Nodes × electrodes: the smoothest potentials that explain the average-referenced data. The scale is arbitrary."""
    centring = np.eye(len(lead_field)) - 1 / len(lead_field)
    lead = centring @ lead_field
    solver: Any = splu(sparse.csc_array(grid.laura()))
    weighted = solver.solve(solver.solve(np.ascontiguousarray(lead.T), trans="T"))
    gram = lead @ weighted
    inverse = weighted @ np.linalg.solve(
        gram + _REGULARISATION * np.trace(gram) / len(gram) * np.eye(len(gram)), centring
    )
    return np.asarray(inverse / np.linalg.norm(inverse, axis=1).max())
