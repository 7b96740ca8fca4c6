"""A few seeded runs of each situation in docs/error-rates.md. The benchmark does hundreds."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.situations import SITUATIONS, outcomes

# Whole paradigms are slow, so of those only one of each kind runs here.
PARADIGMS = ("`tour`", "`assr-40hz`", "`av-detection`, `--effect additive`")
SLOW = (
    "16 people",
    "8 people in `",
    "2.5 µV in",
    "Real EEG, 300 trials, 1.5",
    "Real EEG, 300 trials, 2.5",
    "That change",
    "That response",
)
WITH_VERDICTS = [
    item
    for item in SITUATIONS
    if not all(test.published for test in item.tests)
    and not item.name.startswith(SLOW)
    and ("--effect" not in item.name or item.name.startswith(PARADIGMS))
]


GROUPS = 4  # of situations with no effect. Each is judged as a pool too, since a few runs of one can hardly fail


def verdicts(item):
    """Runs × tests: whether each found an effect."""
    runs = max(0 if item.is_slow else item.runs // 30, 2 + item.has_effect)
    found = [outcomes(item, seed) for seed in range(runs)]
    return np.array([[run[k][0] for k, test in enumerate(item.tests) if not test.published] for run in found])


@pytest.mark.parametrize(
    "item",
    [pytest.param(item, marks=[pytest.mark.slow] * item.is_slow) for item in WITH_VERDICTS if item.has_effect],
    ids=lambda item: item.name,
)
def test_an_effect_is_found(item, request):
    if item.needs_data:
        request.getfixturevalue("data")
    assert verdicts(item).mean(axis=0).max() >= 1 / 3


@pytest.mark.parametrize("group", [0, 3, *(pytest.param(group, marks=pytest.mark.slow) for group in (1, 2))])
@pytest.mark.parametrize("needs_data", [False, True])
@pytest.mark.parametrize("is_slow", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_false_verdicts_are_rare(group, needs_data, is_slow, request):
    if needs_data:
        request.getfixturevalue("data")
    items = [item for item in WITH_VERDICTS if not item.has_effect and item.needs_data == needs_data]
    pool = []
    for item in [item for item in items if item.is_slow == is_slow][group::GROUPS]:
        found = verdicts(item)
        assert found.sum(axis=0).max() <= stats.binom.ppf(0.995, len(found), 0.05), item.name
        pool += found[:, 0].tolist()
    assert sum(pool) <= stats.binom.ppf(0.99, len(pool), 0.05)
