import itertools
import random
from collections import Counter

import pytest
from scipy import stats

from rtmsi.design.paradigm.order_rules import Rules
from rtmsi.design.schedule.blocks import block_names, for_subject
from rtmsi.design.schedule.order import balanced_order, ordered, orders_needed
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.errors import RtmsiError
from tests.support.making import paradigm
from tests.support.virtual_booth import VirtualScreen, virtual_booth

BLOCKS = {
    "listen": {"conditions": ["A", "AV"], "instructions": "Listen."},
    "look": {"conditions": ["V", "AV"], "instructions": "Look."},
}


def every_order(counts):
    if not +counts:
        yield ()
    for name in +counts:
        yield from ((name, *rest) for rest in every_order(counts - Counter(name)))


def keeps(order, never_twice, longest):
    text = "".join(order)
    pairs = ["".join(pair) for pair in itertools.product(never_twice, repeat=2)]
    return not any(bad in text for bad in [*pairs, *(name * (longest + 1) for name in text if longest)])


@pytest.mark.parametrize(("never_twice", "longest"), [("a", 0), ("ab", 0), ("", 1), ("", 2), ("a", 1), ("ab", 2)])
def test_an_order_is_found_exactly_when_there_is_one(never_twice, longest):
    rules = Rules(frozenset(never_twice), longest or None)
    for sizes in itertools.product(range(4), range(3), range(6), range(2)):
        if sum(sizes) > 8:
            continue
        counts = Counter(dict(zip("abcd", sizes, strict=True)))
        is_possible = any(keeps(order, never_twice, longest) for order in every_order(counts))
        assert (rules.problem(counts) is None) == is_possible, counts
        for seed in range(3 * is_possible):
            order = ordered(counts, rules, random.Random(seed))
            assert Counter(order) == +counts
            assert keeps(order, never_twice, longest)


def test_all_allowed_orders_are_about_as_likely():
    counts, rules = Counter(a=2, b=3, c=1), Rules(frozenset("a"), 2)
    allowed = [order for order in every_order(counts) if keeps(order, "a", 2)]
    drawn = Counter(tuple(ordered(counts, rules, random.Random(seed))) for seed in range(600))
    assert stats.chisquare([drawn[order] for order in allowed]).pvalue > 0.01


def test_rare_trials_stay_apart_and_do_not_crowd_at_the_end():
    rules = {"never_twice": ["V", "AV"], "longest_run": 5, "blocks": 2}
    design = paradigm(schedule=rules, conditions={"A": {"trials": 160}, "V": {"trials": 21}, "AV": {"trials": 21}})
    places = []
    for seed in range(6):
        for _, block in itertools.groupby(make_schedule(design, seed), lambda trial: trial.block):
            letters = [{"A": "a", "V": "v", "AV": "b"}[trial.condition] for trial in block]
            assert keeps(letters, "vb", 5)
            places += [k / 100 for k, letter in enumerate(letters) if letter != "a"]
    assert sum(places) / len(places) == pytest.approx(0.5, abs=0.02)


def test_a_repeated_trial_keeps_the_rules_too():
    design = paradigm("av-detection", 14, instructions="", schedule={"blocks": 1, "practice": 0, "never_twice": ["V"]})
    _, run = virtual_booth(design, VirtualScreen(60, missed=0.1), late_trials="repeat")
    order = ["v" if record.condition == "V" else "o" for record in run().records]
    assert len(order) > 45
    assert keeps(order, "v", 0)


@pytest.mark.parametrize("count", range(1, 8))
def test_each_block_has_each_place_and_follows_each_other_equally_often(count):
    orders = [balanced_order(count, row) for row in range(orders_needed(count))]
    assert orders[0] == list(range(count))
    places = Counter(item for order in orders for item in enumerate(order))
    neighbours = Counter(pair for order in orders for pair in itertools.pairwise(order))
    assert (len(places), len(set(places.values()))) == (count**2, 1)
    assert (len(neighbours), len(set(neighbours.values()))) == (count * (count - 1), min(count - 1, 1))


def test_blocks_have_their_own_conditions_in_the_subjects_order():
    schedule = {"counterbalance": True, "block_order": ["listen", "look", "look", "listen"]}
    design = paradigm(trials=8, blocks=BLOCKS, schedule=schedule)
    assert block_names(for_subject(design, "01")) == block_names(for_subject(design, "P3")) == schedule["block_order"]
    trials = make_schedule(for_subject(design, "lab2-02"), 1)
    seen = [Counter(trial.condition for trial in trials if trial.block == block) for block in (1, 2, 3, 4)]
    assert seen == [{"V": 4, "AV": 2}, {"A": 4, "AV": 2}, {"A": 4, "AV": 2}, {"V": 4, "AV": 2}]
    with pytest.raises(RtmsiError, match="'anna' has none"):
        for_subject(design, "anna")


def test_one_condition_a_block_can_be_counterbalanced():
    design = paradigm("av-passive", 1, schedule={"counterbalance": True})
    orders = {tuple(t.condition for t in make_schedule(for_subject(design, str(k)), 0)) for k in range(1, 7)}
    assert orders == set(itertools.permutations(["A", "V", "AV"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"schedule": {"never_twice": ["A", "V"]}}, "never_twice: a block has 72 such trials, and only 36 others"),
        ({"schedule": {"never_twice": ["AVV"]}}, "never_twice: there is no condition 'AVV'. Did you mean 'AV'"),
        ({"schedule": {"longest_run": 1}, "conditions": {"A": {"trials": 74}}}, "74 trials of A, and only 72"),
        ({"schedule": {"longest_run": 3, "order": "blocked", "blocks": 3}}, "only 0 others"),
        ({"blocks": {"one": {"conditions": ["A", "V"]}}}, "blocks: no block has condition AV"),
        ({"blocks": BLOCKS, "schedule": {"blocks": 3}}, "use a multiple of 2"),
        ({"blocks": BLOCKS, "schedule": {"block_order": ["look"]}}, "block_order: name every block"),
        ({"schedule": {"counterbalance": True}}, "counterbalance: there is only one kind of block"),
    ],
)
def test_an_impossible_order_is_refused(changes, message):
    with pytest.raises(RtmsiError, match=message):
        paradigm(**changes)
