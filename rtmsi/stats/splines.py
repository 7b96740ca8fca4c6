"""Spherical splines (Perrin et al., 1989), which give an electrode's voltage from those of the others."""

import numpy as np
from numpy.polynomial import legendre

from rtmsi.arrays import Floats

_STIFFNESS = 4  # Perrin's m
_LEGENDRE_TERMS = 50
_RIDGE = 1e-5  # It keeps the system solvable where electrodes nearly coincide.


def spline_kernel(directions: Floats) -> Floats:
    """Return electrodes × electrodes: the spline's kernel, from the electrodes' unit vectors.

    g(x) = 1/4π Σ (2n + 1) / (n (n + 1))^m Pₙ(x), where x is the cosine between two electrodes. This is the slow step,
    and one kernel serves every set of bad electrodes.
    """
    orders = np.arange(1.0, _LEGENDRE_TERMS + 1)
    coefficients = (2 * orders + 1) / (orders * (orders + 1)) ** _STIFFNESS / (4 * np.pi)
    cosines = directions @ directions.T
    return np.asarray(legendre.legval(cosines, [0, *coefficients]))


def spline_weights(among_good: Floats, bad_to_good: Floats) -> Floats:
    """Return bad × good electrodes: the weights that interpolate the bad ones, from those two parts of the kernel."""
    good_count = len(among_good)
    # The last row and column fit a constant, and make each electrode's weights sum to 1.
    system = np.ones((good_count + 1, good_count + 1))
    system[:good_count, :good_count] = among_good + _RIDGE * np.eye(good_count)
    system[good_count, good_count] = 0
    targets = np.column_stack([bad_to_good, np.ones(len(bad_to_good))])
    solution = np.linalg.solve(system, targets.T)
    return np.asarray(solution[:good_count].T)
