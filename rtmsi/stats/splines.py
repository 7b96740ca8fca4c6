"""Spherical splines (Perrin et al., 1989), which give an electrode's voltage from those of the others."""

import numpy as np
from numpy.polynomial import legendre

from rtmsi.arrays import Floats

_STIFFNESS = 4
_TERMS = 50
_SMOOTHING = 1e-5


def spline_kernel(directions: Floats) -> Floats:
    """Electrodes × electrodes, from their unit vectors. It takes longest, and serves every set of bad ones."""
    orders = np.arange(1.0, _TERMS + 1)
    terms = (2 * orders + 1) / (orders * (orders + 1)) ** _STIFFNESS / (4 * np.pi)
    return np.asarray(legendre.legval(directions @ directions.T, [0, *terms]))


def spline_weights(among_good: Floats, bad_to_good: Floats) -> Floats:
    """Bad × good electrodes, from those two parts of the kernel."""
    count = len(among_good)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = among_good + _SMOOTHING * np.eye(count)
    system[count, count] = 0
    wanted = np.column_stack([bad_to_good, np.ones(len(bad_to_good))])
    return np.asarray(np.linalg.solve(system, wanted.T)[:count].T)
