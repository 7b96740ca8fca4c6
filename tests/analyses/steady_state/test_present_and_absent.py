import mne
import numpy as np
import pytest

import rtmsi
from benchmarks.made_up import Recording, jittered, shuffled
from rtmsi.analyses import settled_conditions
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import paradigm, result, row, start_engine


@pytest.mark.parametrize(("kind", "first", "second"), [("ssvep", 30, 20), ("assr", 45, 40)])
def test_each_real_response_gets_a_verdict_within_15_trials_and_its_control_none(data, kind, first, second):
    files = sorted(data.glob(f"ssr/{kind}-run*.xdf"))
    found = rtmsi.analyze(files, frequencies=[first, second], window=(0.5, 2.5), reject=False)
    for marker, own, other in (("1", first, second), ("2", second, first)):
        verdict, control = (row(found, "steady_state", condition=marker, frequency=hz) for hz in (own, other))
        assert (verdict["detected"]) == (own == 20)
        assert verdict["present_at"] <= 15
        assert own != 20 or verdict["detected_at"] <= 8
        assert (control["detected"], control["present"]) == (False, False)
    assert len(found["conclusions"]) == 2


@pytest.mark.parametrize(("session", "expected"), [(1, set()), (2, {("2", 13), ("3", 21), ("4", 17)})])
def test_real_leds_with_eight_trials_each(data, session, expected):
    raw = mne.io.read_raw_fif(data / f"ssr/leds/session{session}_raw.fif", preload=True, verbose="error")
    events = mne.read_events(data / f"ssr/leds/session{session}-eve.fif")
    raw.set_annotations(mne.annotations_from_events(events, raw.info["sfreq"])).save("leds_raw.fif", verbose="error")
    found = rtmsi.analyze("leds_raw.fif", frequencies=[13, 17, 21], window=(2, 5), reject=False)["steady_state"]
    assert {(item["condition"], item["frequency"]) for item in found if item["present"]} == expected
    assert not any(item["detected"] for item in found)


@pytest.mark.parametrize("with_control", [True, False])
def test_a_response_with_a_loose_phase_is_never_called_absent(with_control):
    rng = np.random.default_rng(0)
    conditions = shuffled(rng, a=120, b=120 * with_control)
    recording = Recording(rng, jittered(rng, len(conditions), 1.1, 1.6), 2)
    for onset in recording.onsets[conditions == "a"]:
        recording.add(lambda t, phase=rng.uniform(0, 7): 2.5 * np.cos(2 * np.pi * 20 * t + phase), [onset])  # noqa: B008
    found = rtmsi.analyze(recording.write(conditions), frequencies=[20], window=(0, 1), smallest_amplitude=1.5)
    loose = row(found, "steady_state", condition="a")
    assert (loose["present"], loose["absent"], loose["reason"][:10]) == (with_control, False, "not absent")
    assert not with_control or row(found, "steady_state", condition="b")["absent"]


@pytest.mark.parametrize(
    ("on", "effect", "verdict"),
    [
        ("present", "typical", "present"),
        ("absent", "none", "absent"),
        (["detected", "absent"], "none", "absent"),
        (["detected", "absent"], "typical", "detected"),
    ],
)
def test_a_run_stops_on_them(on, effect, verdict):
    design = paradigm(
        "at-steady-state", stopping={"on": on, "min_trials": 1}, analysis={"steady_state": {"smallest_amplitude": 1.0}}
    )
    engine, chunks = start_engine(simulated_chunks(design, Setup(8, 125, effects=EFFECTS[effect])))
    for chunk in chunks:
        engine.feed(chunk)
        if settled_conditions(engine.snapshot().totals):
            break
    driven = [item for item in result(engine.snapshot())["steady_state"] if item["driven"]]
    assert all(item[verdict] for item in driven)
    assert any(item[f"{verdict}_at"] == item["n"] for item in driven)
    assert max(item["n"] for item in driven) < 45


@pytest.mark.parametrize(
    ("base", "rule", "message"),
    [
        ("assr-40hz", {"on": "absent"}, "needs analysis.steady_state.smallest_amplitude"),
        ("assr-40hz", {"on": "present"}, "needs a control"),
        ("tour", {"on": "present", "scope": "condition"}, "control conditions to the end"),
        ("tour", {"on": ["violated", "detected"]}, "not on both"),
    ],
)
def test_a_rule_that_could_never_be_met_is_refused(base, rule, message):
    with pytest.raises(rtmsi.RtmsiError, match=message):
        paradigm(base, stopping=rule)
