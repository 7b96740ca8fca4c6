"""Designs with cues, sequences, rests and a pointer, from the simulation to the result and through the exports."""

import mne
import numpy as np
import pytest
from scipy import signal

import rtmsi
from benchmarks.made_up import command
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import own_paradigm, paradigm, paradigm_data, row, studied, write_toml, write_video
from tests.support.programs import run_command


def simulate(design, tmp_path, seed=1, channels=2, effect="typical"):
    path = tmp_path / f"sub-{seed}.xdf"
    write_simulation(design, Setup(channels, 100, seed, EFFECTS[effect]), path)
    return path


@pytest.mark.parametrize("name", ["tagged-attention", "fast-periodic", "peripersonal", "ventriloquism", "congruency"])
def test_each_example_answers_its_own_question(name):
    design = paradigm(name, 60 if name == "peripersonal" else None)
    found = studied(design, Setup(8, 128, 1))
    assert all(item["concluded"] for item in found["questions"] if item["question"] in design.questions)
    for question, spec in design.questions.items():
        assert row(found, "own_questions", question=question)["estimate"] == pytest.approx(spec.expect, rel=0.7)
    assert all(item["driven"] for item in found["steady_state"])
    assert not found["warnings"]


@pytest.mark.slow
def test_a_group_shows_the_shift_after_adaptation(tmp_path):
    design = paradigm("recalibration", conditions={"lag": {"trials": 5}, "lead": {"trials": 5}})
    files = [simulate(design, tmp_path, seed, 1) for seed in range(1, 9)]
    shift = row(command("group", *files, "--jobs", 1)["group"], "own_questions", question="shift")
    assert (shift["significant"], shift["estimate"]) == (True, pytest.approx(0.03, abs=0.015))


def test_fused_answers_to_videos_are_counted():
    stimuli = {
        "ga": {"type": "video", "file": write_video("ga.mp4", [200] * 15), "size": 8, "sound": False},
        "ba": {"type": "video", "file": write_video("ba.mp4", [100] * 15), "size": 8},
        "ba-voice": {"type": "sound", "file": "ba.mp4"},
    }
    asked = {"trials": 40, "respond": True, "correct": "ba"}
    conditions = {"same": {"stimuli": ["ba"]} | asked, "dubbed": {"stimuli": ["ga", "ba-voice"]} | asked}
    fusion = {"measure": "share", "answer": "da", "compare": ["dubbed", "same"], "expect": 0.6}
    response = {"keys": {"ba": "b", "da": "d", "ga": "g"}, "window": [0.1, 3], "ends_trial": True}
    found = studied(own_paradigm(stimuli, conditions, response=response, questions={"fusion": fusion}), Setup(1, 100))
    assert row(found, "own_questions", significant=True)["estimate"] == pytest.approx(0.6, abs=0.2)


@pytest.mark.parametrize("out", ["out_raw.fif", "out.vhdr", "bids"])
def test_the_target_and_its_rt_survive_an_export(out, tmp_path):
    path = simulate(paradigm("tagged-attention", 12), tmp_path)
    run_command("export", path, "--out", out)
    before, after = rtmsi.read_trials(path), rtmsi.read_trials(out, events={"see": "see", "hear": "hear"})
    assert before.to_target.between(0.5, 3).all()
    assert list(after.rt) == pytest.approx(list(before.rt), abs=0.011, nan_ok=True)
    assert set(rtmsi.analyze(out)["trials"]) == {"see", "hear"}


def test_another_window_scores_the_stored_presses_again(tmp_path):
    def with_window(end):
        return {"response": {"window": [0.1, end]}, "questions": None}

    short = simulate(paradigm("peripersonal", **with_window(0.35)), tmp_path).rename("short.xdf")
    whole = rtmsi.read_trials(simulate(paradigm("peripersonal", **with_window(1)), tmp_path))
    again = rtmsi.read_trials(short, paradigm=write_toml("long.toml", paradigm_data("peripersonal", **with_window(1))))
    assert rtmsi.read_trials(short).rt.count() < 0.7 * whole.rt.count()
    assert list(again.rt) == pytest.approx(list(whole.rt), abs=1e-6, nan_ok=True)


def test_a_rest_is_marked_and_its_spectrum_agrees_with_scipy(tmp_path):
    design = paradigm("fast-periodic", 1, analysis={"preprocess": {"correct_blinks": False, "interpolate": False}})
    path = simulate(design, tmp_path, channels=4, effect="none")
    raw = rtmsi.read_raw(path)
    rest = next(note for note in raw.annotations if note["description"] == "rest_block/rest")
    assert rest["duration"] == pytest.approx(60, abs=0.05)
    found = max(rtmsi.analyze(path)["rest_spectra"], key=lambda own: own["alpha_power"])
    with mne.use_log_level("error"):
        values = raw.get_data(found["channel"], tmin=rest["onset"], tmax=rest["onset"] + 60, units="uV")[0]
    hz, density = signal.welch(values, 100, nperseg=200, noverlap=0, detrend="linear", average="median")
    assert np.median(found["density"] / density[np.isin(hz, found["frequencies"])]) == pytest.approx(1, abs=0.08)
    assert found["alpha_peak_hz"] == pytest.approx(10, abs=1)
    assert found["seconds"] >= 50


def test_a_harmonic_is_no_control_and_the_steps_own_rate_is_not_the_oddballs():
    tags = {f"at-{hz}": {"type": "clicks", "rate": hz, "duration": 1} for hz in (20, 40)}
    conditions = {name: {"stimuli": [name], "trials": 3} for name in tags}
    found = studied(own_paradigm(tags, conditions, analysis={"steady_state": {"window": [0, 1]}}), Setup(1, 250))
    assert [item["driven"] for item in found["steady_state"]] == [True, True, False, True]
    for frequencies in ([1.2], [1.2, 6]):
        steady = {"window": [0, 30], "harmonics": 10, "frequencies": frequencies}
        found = studied(paradigm("fast-periodic", 1, blocks=None, analysis={"steady_state": steady}), Setup(1, 100))
        of_oddball = {
            item["harmonic"] for item in found["ssr"] if round(item["frequency"] / item["harmonic"], 6) == 1.2
        }
        assert of_oddball == {1, 2, 3, 4, 6, 7, 8, 9}
