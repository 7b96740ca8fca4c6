"""The rank-sum test, for millions of tests at once."""

import numpy as np

from rtmsi.arrays import Floats


def rank_sum_z(values: Floats, n_first: int) -> Floats:
    """Wilcoxon's z for each row, of its first `n_first` columns against the rest, as `scipy.stats.ranksums` gives it.

    Each value carries its group in its last bit. A plain sort, which is many times faster than ranking, then
    shows which ranks the first group holds.
    """
    tagged = np.array(values, dtype=np.float32, order="C")
    n = tagged.shape[1]
    bits = tagged.view(np.int32)
    bits[:, :n_first] |= 1
    bits[:, n_first:] &= -2
    tagged.sort(axis=1)
    sums = ((bits & 1).astype(np.float32) @ (np.arange(n, dtype=np.float32) - (n - 1) / 2)).astype(float)
    # The tag would break ties in favour of one group, so rows that have any are ranked properly.
    bits >>= 1
    tied = (bits[:, 1:] == bits[:, :-1]).any(axis=1)
    if tied.any():
        from scipy.stats import rankdata

        sums[tied] = (rankdata(values[tied], axis=1)[:, :n_first] - (n + 1) / 2).sum(axis=1)
    return np.asarray(sums / np.sqrt(n_first * (n - n_first) * (n + 1) / 12))
