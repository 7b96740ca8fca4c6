"""Each paper's paradigm runs that paper's analysis, on simulations whose truth is known."""

import json
from pathlib import Path

import numpy as np
import pytest

import rtmsi
from rtmsi.analyses import run_tests
from rtmsi.analyses.evoked.running import averages
from rtmsi.session.run_files import with_pretests
from rtmsi.simulate.offline import simulated_chunks, write_simulation
from rtmsi.simulate.setup import EFFECTS, Effects, Setup
from rtmsi.streams.chunks import Channel
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.report import run_report
from tests.support.making import (
    eeg_stream,
    fold,
    foreign_chunks,
    paradigm,
    paradigm_data,
    result,
    row,
    write_toml,
    write_xdf,
)

FAST = {"schedule": {"isi": [0.7, 0.9], "practice": 0}}


def studied(design, setup, **options):
    snapshot = fold(simulated_chunks(design, setup), **options)
    study = run_tests(snapshot.totals)
    run_report(MonitorState(snapshot, RunInfo("test"), study), Path("report.html"))
    return json.loads(json.dumps(result(snapshot, study), allow_nan=False))


@pytest.mark.parametrize("interaction", [0, 12])
def test_common_activity_shows_in_the_naive_contrast_alone(interaction):
    targets = {f"{name}-target": None for name in ("A", "V", "T", "AV", "AT", "VT", "AVT")}
    design = paradigm("avt-oddball", 120, **FAST, conditions=targets, analysis={"additive": None})
    setup = Setup(11, 200, seed=2, effects=Effects(interaction_uv=interaction, common_uv=16))
    found = studied(design, setup, channels=["Cz", "T7"])
    naive, omitted, trimodal = "AV − (A + V)", "(O + AV) − (A + V)", "(T + AVT) − (AT + VT)"
    at_cz = {
        name: row(found, "contrasts", contrast=name, channel="Cz")
        for name in (naive, omitted, trimodal, "common activity")
    }
    assert [item["significant"] for item in at_cz.values()] == [True, False, False, True]
    assert at_cz[naive]["value"] < 0 < at_cz["common activity"]["value"]
    for name in (naive, trimodal):
        at_t7 = row(found, "contrasts", contrast=name, channel="T7")
        assert (at_t7["significant"] and 0.05 <= at_t7["time"] <= 0.09) == bool(interaction)


@pytest.mark.parametrize("interaction", [0, 14])
def test_mercier_and_senkowski(interaction):
    found = studied(
        paradigm("av-detection", 60), Setup(11, 250, effects=Effects(interaction_uv=interaction)), channels=["T7", "Cz"]
    )
    verdicts = {item["measure"]: item for item in found["additive_verdicts"]}
    assert {measure: item["significant"] for measure, item in verdicts.items()} == dict.fromkeys(
        ("erp", "amplitude", "phase_concentration"), bool(interaction)
    )
    assert verdicts["amplitude"]["published_channels"] == 2  # with or without an interaction
    assert verdicts["erp"]["blanks"] == "stretches"
    assert row(found, "time_frequency", condition="A", channel="Cz")["erp_points"] > 0
    assert 0 <= row(found, "bootstrap", channel="T7")["percentile"] <= 100
    assert "holds noise twice" in Path("report.html").read_text()


def test_too_little_gives_a_reason_and_never_a_number():
    few = studied(paradigm("av-detection", 3), Setup(2, 250))
    short = studied(paradigm("av-detection", 12, analysis={"epoch": [-0.3, 0.5]}), Setup(2, 250))
    late = studied(paradigm(trials=12, conditions={"AV": {"delays": {"buzz": 0.05}}}), Setup(2, 250))
    for key in ("additive", "contrasts", "time_frequency", "bootstrap"):
        assert all(item["reason"].startswith("not yet") and item.get("p") is None for item in few[key])
    assert "the 6 Hz wavelet needs an epoch from -1.24 to 0.70 s" in short["time_frequency"][0]["reason"]
    assert "wavelet needs" in row(short, "additive", measure="amplitude", channel="Oz")["reason"]
    assert all("different times" in item["reason"] for item in late["additive"])


def test_every_pair_and_inequality_of_the_detection_paradigms():
    def behaviour(name, effect):
        design = paradigm(name, 60, schedule={"isi": 0.6, "practice": 0})
        return result(fold(simulated_chunks(design, Setup(1, 100, effects=EFFECTS[effect]))))

    pairs = behaviour("at-detection", "typical")["race"]
    assert {item["redundant"]: item["violated"] for item in pairs} == dict.fromkeys(
        ["AL-TL", "AR-TR", "AL-TR", "AR-TL"], True
    )
    typical, none = (behaviour("avt-oddball", effect)["inequalities"] for effect in ("typical", "none"))
    assert [item["name"] for item in typical] == ["guessing"] * 3 + ["trimodal 2"] + ["trimodal 4"] * 3 + ["trimodal 5"]
    assert all(item["violated"] for item in typical[:4])
    assert not any(item["violated"] for item in none)


def test_jenkins_from_the_pretests_to_the_main_run():
    setup = Setup(64, 200, effects=Effects(snr=20))
    for name in ("auditory-pretest", "visual-pretest"):
        write_simulation(paradigm(name, 4), setup, Path(f"sub-1_task-{name}_run-01.xdf"))
    targets = dict.fromkeys(["A-target", "V-target", "AV-target"])
    design = with_pretests(paradigm("av-steady-state", 14, conditions=targets), Path(), "1")
    groups = design.analysis.sensors.groups
    assert [len(channels) for channels in groups.values()] == [5] * 6
    assert ("O1" in groups["occipital-left"], "O2" in groups["occipital-right"]) == (True, True)

    found = studied(design, setup, reject=False)
    power = {name: row(found, "sensor_groups", group="occipital-left", condition=name, harmonic=1) for name in "AV"}
    assert power["V"]["detected"]
    assert power["V"]["power_db"] > power["A"]["power_db"]
    assert {item["harmonic"] for item in found["sensor_groups"]} == {1, 2}
    # The simulated responses add, at every phase.
    assert {item["redundant"] for item in found["ssr_additive"]} == {"AV-0", "AV-90", "AV-180"}
    assert np.mean([item["p"] < 0.05 for item in found["ssr_additive"]]) < 0.1
    assert len(found["onset_rms"]) == 5


def foreign(labels, values, kind="EEG", **analysis):
    """The evoked response of each channel to markers that come every 2 s."""
    markers = [(104 + 2 * k, "A") for k in range(len(values) // 500 - 4)]
    design = write_toml("design.toml", paradigm_data(analysis={"steady_state": None, "additive": None, **analysis}))
    totals = fold(foreign_chunks(eeg_stream(labels, kind=kind), values, markers), paradigm=design).totals
    return dict(zip(totals.layout.names, averages(totals)["A"].mean[:, 75].round(3), strict=True)), totals


@pytest.mark.parametrize(
    ("preprocess", "expected"),
    [
        ({"reference": "average"}, {"G5": 40 - 54 / 12, "S1": -54 / 12}),
        ({"reference": ["G2", "S2"]}, {"G5": 33, "S1": -7}),
        ({"reference": "laplacian", "grids": {"G": 3, "S": 1}}, {"G5": 38, "G1": -4, "S2": 6, "S1": -6}),
    ],
)
def test_references(preprocess, expected):
    values = np.zeros((5000, 12))
    values[25::500] = 100 + np.array([0, 8, 0, 0, 40, 0, 0, 0, 0, 0, 6, 0])
    found, _ = foreign([*(f"G{k}" for k in range(1, 10)), "S1", "S2", "S3"], values, "ECoG", preprocess=preprocess)
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.01)


def test_the_papers_rejection_rules():
    values = np.random.default_rng(0).uniform(-8, 8, (12_000, 3))
    values[4025:4060, 0] += 90 * np.sin(np.arange(35) / 2)
    values[5025:5060, 2] += 150
    values[6030, 1] += 60
    reject = {"moving_sd_uv": 30, "eog_uv": 100, "z": 4}
    _, totals = foreign(["Cz", "Pz", "VEOG"], values, reject=reject)
    assert {trial.number: trial.rejected for trial in totals.trials if trial.rejected} == {7: "moving_sd", 9: "eog"}
    assert averages(totals)["A"].counts.ravel().tolist() == [18, 17]


def test_reference_sensors_rescue_meg_trials():
    rng = np.random.default_rng(0)
    field = rng.normal(0, 2000, 8000)
    values = np.column_stack([np.roll(field, 3) + rng.normal(0, 100, 8000), field])
    channels = [Channel("MEG 001", "MEG", "fT"), Channel("REF 1", "ref_meg", "fT")]
    _, totals = foreign(channels, values, "MEG", preprocess={"reference_shifts": 5}, reject={"window": [-0.1, 0.5]})
    assert not any(trial.rejected for trial in totals.trials)


def test_markers_named_a_v_and_av_need_no_paradigm():
    path = write_xdf("run.xdf", simulated_chunks(paradigm("av-detection", 25), Setup(2, 250)))
    found = rtmsi.analyze(path, markers="rtmsi-markers", events={"A": "A", "V": "V", "AV": "AV"})
    assert [item["reason"] for item in found["additive"]] == [None] * 6
