"""A few seeded runs of each situation in docs/error-rates.md. The benchmark does hundreds."""

import pytest
from scipy import stats

from benchmarks.situations import SITUATIONS, outcomes

# Whole paradigms are slow, so of those only one of each kind runs here.
PARADIGMS = ("`tour`", "`assr-40hz`", "`av-detection`, `--effect additive`")
WITH_VERDICTS = [
    item
    for item in SITUATIONS
    if not all(test.published for test in item.tests)
    and ("--effect" not in item.name or item.name.startswith(PARADIGMS))
]


@pytest.mark.parametrize("item", WITH_VERDICTS, ids=lambda item: item.name)
def test_situation(item, request):
    if item.needs_data:
        request.getfixturevalue("data")
    runs = max(0 if item.is_slow else item.runs // 30, 2 + item.has_effect)
    found = [outcomes(item, seed) for seed in range(runs)]
    counts = [sum(run[k][0] for run in found) for k, test in enumerate(item.tests) if not test.published]
    if item.has_effect:
        assert max(counts) >= runs / 3
    else:
        assert max(counts) <= stats.binom.ppf(0.99, runs, 0.05), counts
