"""The rank-sum test, for millions of tests at once."""

import numpy as np

from rtmsi.arrays import Floats


def rank_sum_z(values: Floats, n_first: int) -> Floats:
    """Return Wilcoxon's z for each row's first `n_first` columns against the rest, as `scipy.stats.ranksums` does.

    Each value is tagged with its group in its last bit. A plain sort, which is many times faster than ranking, then
    shows which ranks the first group holds.
    """
    tagged = np.array(values, dtype=np.float32, order="C")
    n = tagged.shape[1]
    bits = tagged.view(np.int32)  # the same memory, so it is sorted along with the values
    bits[:, :n_first] |= 1
    bits[:, n_first:] &= ~1
    tagged.sort(axis=1)
    is_first = (bits & 1).astype(np.float32)
    centred_ranks = np.arange(n, dtype=np.float32) - (n - 1) / 2
    rank_sums = (is_first @ centred_ranks).astype(float)

    # The tag would break ties in favour of one group, so rows that have any are ranked properly.
    bits >>= 1
    has_ties = (bits[:, 1:] == bits[:, :-1]).any(axis=1)
    if has_ties.any():
        from scipy.stats import rankdata

        first_ranks = rankdata(values[has_ties], axis=1)[:, :n_first]
        rank_sums[has_ties] = (first_ranks - (n + 1) / 2).sum(axis=1)

    variance = n_first * (n - n_first) * (n + 1) / 12
    return np.asarray(rank_sums / np.sqrt(variance))
