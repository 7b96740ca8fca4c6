import numpy as np
import pytest
from scipy import stats

import rtmsi
from benchmarks.made_up import command, race_rts, shuffled, write_table
from rtmsi.stats.order import comes_in_blocks, is_sorted
from rtmsi.stats.race_excess import cross_validated_excess, excess_at_quantiles
from tests.support.making import codes


def person(seed=0, gain_ms=60):
    rng = np.random.default_rng(seed)
    conditions = shuffled(rng, A=100, V=100, AV=100)
    return conditions, race_rts(rng, conditions, gain_ms)


@pytest.mark.parametrize(
    ("key", "code", "reason"),
    [
        (lambda conditions, rts: rts, "sorted_by_rt", "sorted"),
        (lambda conditions, rts: rts + 1000 * (np.arange(300) // 30), "sorted_by_rt", "sorted"),
        (lambda conditions, rts: conditions, "not_interleaved", "not interleaved"),
    ],
)
def test_even_a_true_violation_gets_no_sequential_verdict_out_of_order(key, code, reason):
    conditions, rts = person()
    assert rtmsi.race(write_table([(conditions, rts)]))["race"][0]["violated"]
    order = np.argsort(key(conditions, rts), kind="stable")
    found = rtmsi.race(write_table([(conditions[order], rts[order])]))
    (race,) = found["race"]
    assert (race["violated"], race["violated_at"], codes(found)) == (False, None, {code})
    assert race["reason"].startswith(reason)
    assert race["max_violation"] > 0.5


def test_a_random_order_is_never_doubted_at_any_look():
    for seed in range(20):
        conditions, rts = person(seed)
        for n in range(1, 300, 3):
            assert not comes_in_blocks(conditions[:n])
            assert not is_sorted(rts[:n][conditions[:n] == name] for name in ("A", "V", "AV"))


def test_a_group_in_blocks_gets_a_verdict_if_counterbalanced_or_only_sorted():
    def blocked(seed, shift):
        conditions, rts = person(seed)
        order = np.roll(np.argsort(conditions, kind="stable"), 100 * shift)
        return conditions[order], rts[order]

    def verdict(people, *flags):
        return command("group", write_table(people), *flags)["group"]["race"][0]["violated"]

    same = [blocked(seed, 0) for seed in range(9)]
    assert not verdict(same)
    assert verdict(same, "--reordered")
    assert verdict([blocked(seed, seed) for seed in range(9)])


def test_held_out_quantiles_remove_the_bias_of_short_experiments():
    rng = np.random.default_rng(0)
    people = [([rng.random(10) / 2], [rng.random(10), rng.random(10)]) for _ in range(2500)]
    published, held_out = ([f(*own, [0.3])[0] for own in people] for f in (excess_at_quantiles, cross_validated_excess))
    assert stats.ttest_1samp(published, 0).pvalue < 0.01 < stats.ttest_1samp(held_out, 0).pvalue


def test_the_one_look_test_stands_on_a_sorted_table_and_needs_a_word_on_one_in_blocks():
    conditions, rts = person()

    def one_look(order, **options):
        return rtmsi.race(write_table([(conditions[order], rts[order])]), **options)["race"][0]["p"]

    by_condition = np.argsort(conditions, kind="stable")
    assert one_look(np.arange(300)) == one_look(np.argsort(rts)) == one_look(by_condition, reordered=True) < 0.001
    assert one_look(by_condition) is None
