"""A few seeded runs of each situation in docs/error-rates.md. The benchmark does hundreds."""

import pytest
from scipy import stats

from benchmarks.situations import SITUATIONS, outcomes

WITH_VERDICTS = [item for item in SITUATIONS if not all(test.published for test in item.tests)]


@pytest.mark.parametrize("item", WITH_VERDICTS, ids=lambda item: item.name)
def test_situation(item):
    runs = max(item.runs // 30, 2 + item.has_effect)
    found = [outcomes(item, seed) for seed in range(runs)]
    for k, test in enumerate(item.tests):
        count = sum(run[k][0] for run in found)
        if item.has_effect:
            assert count > runs / 2, test.name
        elif not test.published:
            assert count <= stats.binom.ppf(0.99, runs, 0.05), test.name
