import numpy as np
import pytest

from rtmsi.analyses.steady_state.intermodulation import terms_of
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import eeg_stream, fold, foreign_chunks, paradigm, result, row, studied


def test_terms_and_their_names():
    assert terms_of((23, 40), 3) == {
        17: "40 − 23",
        63: "40 + 23",
        57: "2×40 − 23",
        103: "2×40 + 23",
        6: "2×23 − 40",
        86: "2×23 + 40",
    }


def two_tags(product, frequencies=(13, 17), window=(0.25, 2.25), **options):
    """Two strong responses in noise, and this much of their product."""
    rng = np.random.default_rng(0)
    onsets, times = 101 + np.cumsum(rng.uniform(2.6, 3, 30)), 100 + np.arange(24000) / 250
    values = rng.normal(0, 2, len(times))
    for onset in onsets:
        during = (times >= onset) & (times < onset + 2.5)
        one, other = (np.cos(2 * np.pi * hz * (times[during] - onset)) for hz in frequencies)
        values[during] += 20 * (one + other) + product * one * other
    chunks = foreign_chunks(eeg_stream(), values[:, None].astype(np.float32), [(onset, "both") for onset in onsets])
    return result(fold(chunks, frequencies=frequencies, window=window, intermodulation=2, mains=50, **options))


@pytest.mark.parametrize("product", [0, 1])
def test_a_product_shows_at_the_sum_and_the_difference_and_a_sum_does_not(product):
    found = two_tags(product)
    terms = {item["intermodulation"]: item["detected"] for item in found["steady_state"]}
    assert terms == {None: True, "17 − 13": bool(product), "17 + 13": bool(product)}
    assert row(found, frequency=30)["amplitude"] == pytest.approx(product / 2, abs=0.06)
    assert ("30 Hz (intermodulation 17 + 13)" in str(found["conclusions"])) == bool(product)


@pytest.mark.parametrize(
    ("frequencies", "left_out"),
    [((10, 30), ["30 − 10", "30 + 10"]), ((21, 29), ["29 + 21"]), ((13.13, 13.52), ["−", "+"])],
)
def test_a_term_on_a_harmonic_on_mains_or_with_leakage_is_left_out_aloud(frequencies, left_out):
    found = two_tags(0, frequencies)
    message = row(found, "warnings", code="term_left_out")["message"]
    assert all(term in message for term in left_out)
    assert len(found["steady_state"]) == 4 - len(left_out)


@pytest.mark.parametrize("effect", ["typical", "additive"])
def test_only_the_condition_with_both_tags_is_asked(effect):
    design = paradigm("at-steady-state", 48, analysis={"steady_state": {"intermodulation": 2}})
    found = studied(design, Setup(8, 250, effects=EFFECTS[effect]))
    asked = {item["question"]: item["concluded"] for item in found["questions"] if item["kind"] == "interaction"}
    del asked["ssr_additive:AT"]
    assert asked == {"steady_state:AT:17": False, "steady_state:AT:63": effect == "typical"}
