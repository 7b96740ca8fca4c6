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

SparseMatrix = Any  # nodes × nodes

_SPACING_MM = 6.0
# The nodes lie roughly where the cortex does. These are shares of the scalp's radius, from its centre.
_INNER_RADIUS = 0.56
_OUTER_RADIUS = 0.82
_LOWEST_HEIGHT = -0.3

_TOLERANCE = 0.02  # distances that differ by this share of the spacing count as equal
_REGULAR_SHARE = 0.95  # in a regular grid, so many of the nodes have their nearest neighbour one spacing away
_MOST_NEIGHBOURS = 26  # the other nodes of a cube of 3 × 3 × 3
_REGULARISATION = 0.1  # of the mean eigenvalue


def shell_grid(sphere: Sphere) -> Floats:
    """Return nodes × 3, in mm: the points of a cubic grid that lie within the cortex's shell."""
    reach = round(sphere.radius / _SPACING_MM)
    steps = np.arange(-reach, reach + 1)
    offsets = _SPACING_MM * np.array(list(itertools.product(steps, repeat=3)))
    radii = np.linalg.norm(offsets, axis=1) / sphere.radius
    is_in_shell = (radii >= _INNER_RADIUS) & (radii <= _OUTER_RADIUS)
    is_high_enough = offsets[:, 2] >= _LOWEST_HEIGHT * sphere.radius
    return np.asarray(sphere.centre + offsets[is_in_shell & is_high_enough])


def _regular_spacing(tree: KDTree, nodes: Floats) -> float:
    """Return the distance between neighbouring nodes, and refuse a grid that has no single one."""
    distances, _ = tree.query(nodes, k=2)  # the nearest is the node itself
    to_nearest = np.asarray(distances)[:, 1]
    spacing = float(np.median(to_nearest))
    is_regular = np.abs(to_nearest / spacing - 1) < _TOLERANCE
    if is_regular.mean() < _REGULAR_SHARE:
        raise RtmsiError("The forward solution is not on a regular grid. Make one with mne.setup_volume_source_space.")
    return spacing


class Grid:
    """The nodes of a regular grid, in any orientation. An edge leads from each to each of its neighbours."""

    def __init__(self, nodes: Floats) -> None:
        tree = KDTree(nodes)
        self.nodes = nodes
        self.spacing = _regular_spacing(tree, nodes)
        cube_diagonal = 3**0.5 * self.spacing
        pairs = tree.query_pairs((1 + _TOLERANCE) * cube_diagonal, output_type="ndarray")
        self._starts: Ints = np.concatenate([pairs[:, 0], pairs[:, 1]])
        self._ends: Ints = np.concatenate([pairs[:, 1], pairs[:, 0]])
        self._edges = nodes[self._ends] - nodes[self._starts]  # edges × 3

    def _matrix(self, edge_weights: Floats) -> SparseMatrix:
        count = len(self.nodes)
        return sparse.csr_array((edge_weights, (self._starts, self._ends)), shape=(count, count))

    def gradient(self) -> list[SparseMatrix]:
        """Return the derivatives along x, y and z.

        Each is the least-squares slope over a node's up to six nearest neighbours. That is a central difference, and
        at the grid's border a one-sided one.
        """
        is_nearest = np.linalg.norm(self._edges, axis=1) < (1 + _TOLERANCE) * self.spacing
        edges = self._edges * is_nearest[:, None]
        outer_products = edges[:, :, None] * edges[:, None, :]
        normal_matrices = np.zeros((len(self.nodes), 3, 3))
        np.add.at(normal_matrices, self._starts, outer_products)
        inverses = np.linalg.pinv(normal_matrices, rcond=1e-6)
        weights = np.einsum("eij,ej->ie", inverses[self._starts], edges)  # axes × edges

        derivatives = []
        for along_axis in weights:
            # Each weight applies to a neighbour's value less the node's own.
            of_neighbours = self._matrix(along_axis)
            derivatives.append(of_neighbours - sparse.diags_array(of_neighbours.sum(axis=1)))
        return derivatives

    def laura(self) -> SparseMatrix:
        """Return each node's departure from an average of its neighbours, weighted by inverse squared distance."""
        squared_lengths = (self._edges**2).sum(axis=1)
        weights = self._matrix(self.spacing**2 / squared_lengths)
        neighbours = np.bincount(self._starts, minlength=len(self.nodes))
        diagonal = _MOST_NEIGHBOURS / np.maximum(neighbours, 1) * weights.sum(axis=1)
        diagonal[neighbours == 0] = 1.0  # a row of zeros would make the matrix singular
        return sparse.diags_array(diagonal) - weights


def electra_lead_field(dipole_lead_field: Floats, grid: Grid) -> Floats:
    """Return electrodes × nodes, from the dipoles' lead field, which is electrodes × nodes × 3."""
    by_axis = [dipole_lead_field[:, :, axis] @ derivative for axis, derivative in enumerate(grid.gradient())]
    return np.asarray(sum(by_axis))


def laura_inverse(lead_field: Floats, grid: Grid) -> Floats:
    """Return nodes × electrodes: the smoothest potentials that explain the average-referenced data.

    With the lead field L and LAURA's matrix A, it is W Lᵀ (L W Lᵀ + λI)⁻¹, where W = (AᵀA)⁻¹. Its scale is arbitrary.
    """
    identity = np.eye(len(lead_field))
    average_reference = identity - 1 / len(lead_field)
    lead = average_reference @ lead_field
    solver: Any = splu(sparse.csc_array(grid.laura()))
    half_weighted = solver.solve(np.ascontiguousarray(lead.T), trans="T")
    weighted = solver.solve(half_weighted)  # W Lᵀ
    gram = lead @ weighted
    ridge = _REGULARISATION * np.trace(gram) / len(gram)
    inverse = weighted @ np.linalg.solve(gram + ridge * identity, average_reference)
    return np.asarray(inverse / np.linalg.norm(inverse, axis=1).max())
