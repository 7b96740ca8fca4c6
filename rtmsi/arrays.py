"""Names for the array types used throughout."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def in_batches(work: Callable[[slice], NDArray[Any]], count: int, size: int = 32) -> NDArray[Any]:
    """The rows that `work` gives for `count` rows, a few at a time, so that they fit the processor's cache."""
    first = work(slice(0, size))
    rows = np.empty((count, *first.shape[1:]), first.dtype)
    rows[:size] = first
    for start in range(size, count, size):
        rows[start : start + size] = work(slice(start, start + size))
    return rows
