import pytest

from rtmsi.design.loading.paradigm_file import with_trials
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.errors import RtmsiError
from tests.support.making import paradigm

SOA = {"AV": {"delays": {"buzz": {"soa": [-0.05, 0, 0.1]}}}}
LEVELS = {"buzz": {"level": {"intensity": [40, 60]}}}


def test_one_line_sweeps_an_asynchrony_and_each_level_has_its_own_race():
    design = paradigm(conditions=SOA)
    assert {name: [part.delay for part in design.parts(name)] for name in design.named(["AV"])} == {
        "AV_-0.05": [0, 0.05],
        "AV_0": [0, 0],
        "AV_0.1": [0.1, 0],
    }
    assert [(pair.singles, pair.delays) for pair in design.pairs] == [
        (("A", "V"), delays) for delays in [(0, 0.05), (0, 0), (0.1, 0)]
    ]
    assert (design.conditions["AV_0.1"].levels, design.factors["soa"].unit) == ({"soa": 0.1}, "s")
    assert Paradigm.model_validate_json(design.model_dump_json()) == design == with_trials(design, 36)


def test_factors_cross_and_reach_only_the_conditions_that_use_them():
    design = paradigm(stimuli=LEVELS, conditions={"AV": SOA["AV"] | {"trigger": 101}})
    assert list(design.conditions)[:4] == ["A_40", "A_60", "V", "AV_40_-0.05"]
    assert [design.trigger(name) for name in design.conditions] == [1, 2, 3, *range(101, 107)]
    assert (design.parts("AV_60_0.1")[0].stimulus.level, design.parts("AV_60_0.1")[0].delay) == (60, 0.1)
    assert {pair.redundant: pair.singles for pair in design.pairs}["AV_60_0"] == ("A_60", "V")


def test_keys_that_share_a_factor_move_together():
    stimuli = LEVELS | {"flicker": {"size": {"intensity": [1, 3]}}}
    with pytest.raises(RtmsiError, match=r"unclear what to call the levels of intensity.*\[factors\]"):
        paradigm(stimuli=stimuli)
    design = paradigm(stimuli=stimuli, factors={"intensity": ["weak", "strong"]})
    assert [pair.conditions for pair in design.pairs] == [
        ("A_weak", "V_weak", "AV_weak"),
        ("A_strong", "V_strong", "AV_strong"),
    ]
    assert [design.stimuli["buzz_strong"].level, design.stimuli["flicker_strong"].size] == [60, (3, 3)]


def test_a_swept_modulation_is_analysed_at_each_frequency():
    design = paradigm(stimuli={"buzz": {"modulation": {"frequency": {"frequency": [30, 44]}}}})
    assert design.steady_state.frequencies == (18, 30, 44)
    assert design.modulation_frequencies("AV_44") == {18, 44}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stimuli": {"buzz": {"level": {"x": [40, 40]}}}}, "stimuli.buzz.level: a level of x comes twice"),
        ({"stimuli": {"buzz": {"level": {"x": []}}}}, "stimuli.buzz.level: give a list of numbers"),
        ({"stimuli": {"buzz": {"level": {"x": [40, 400]}}}}, "stimuli.buzz_400.level: should be less"),
        ({"stimuli": {"buzz": {"level": [40, 50]}}}, r"To sweep it, name a factor, like \{ NAME = \[40, 50\] \}"),
        ({"stimuli": LEVELS, "factors": {"intensity": ["a", "b", "c"]}}, "one value for each of the 3 levels"),
        ({"stimuli": LEVELS, "conditions": {"A_40": {"stimuli": [], "trials": 1}}}, "would be called A_40"),
        ({"stimuli": {"buzz": {"frequency": {"hz": list(range(100, 300))}}}}, "there can be 255 conditions"),
        ({"conditions": {"A": {"levels": {"soa": 0}}}}, "list 0 among the levels of soa"),
    ],
)
def test_a_bad_sweep(changes, message):
    with pytest.raises(RtmsiError, match=message):
        paradigm(**changes)
