from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from rtmsi.design.schedule.trials import make_schedule
from tests.support.making import paradigm


@given(st.lists(st.integers(4, 50), min_size=3, max_size=3), st.integers(1, 12), st.integers(0, 2**31))
def test_schedules_are_complete_and_balanced_within_blocks(counts, blocks, seed):
    wanted = dict(zip(["A", "V", "AV"], counts, strict=True))
    design = paradigm(schedule={"blocks": blocks}, conditions={name: {"trials": n} for name, n in wanted.items()})
    trials = make_schedule(design, seed)
    assert Counter(trial.condition for trial in trials) == wanted
    tallies = [Counter(trial.condition for trial in trials if trial.block == b + 1) for b in range(blocks)]
    for sizes in ([tally.total() for tally in tallies], *([tally[name] for tally in tallies] for name in wanted)):
        assert max(sizes) - min(sizes) <= 1
    assert all(0.7 <= trial.soa <= 0.9 + 1e-9 for trial in trials)


def test_a_seed_gives_the_same_schedule_in_every_release():
    """Otherwise a run could not be resumed after an upgrade."""
    trials = make_schedule(paradigm(trials=2), 1)
    assert [trial.condition for trial in trials] == ["V", "A", "AV", "A", "AV", "V"]
    assert make_schedule(paradigm(), 1) != make_schedule(paradigm(), 2)


def test_the_papers_designs():
    def blocks(name):
        trials = [trial for trial in make_schedule(paradigm(name), 0) if not trial.practice]
        return [Counter(t.condition for t in trials if t.block == b + 1) for b in range(trials[-1].block)]

    assert [block.total() for block in blocks("av-detection")] == [100] * 12
    assert {count for block in blocks("av-steady-state") for count in block.values()} == {15}
    assert {block.total() for block in blocks("at-detection")} == {96}
    assert sorted(item for block in blocks("av-passive") for item in block.items()) == [
        ("A", 100),
        ("AV", 100),
        ("V", 100),
    ]
    assert {(block["O"], block["AVT"], block["VT-target"]) for block in blocks("avt-oddball")} == {(27, 27, 3)}
