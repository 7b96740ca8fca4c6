"""Each paper's finding over people."""

import csv
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rtmsi
from benchmarks.made_up import Recording, command, hump, jittered, shuffled, simulated, write_table
from benchmarks.situations.evoked import detection
from rtmsi.analyses import analyze_files, run_tests
from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.protocol import Results
from rtmsi.options import Options
from rtmsi.simulate.setup import EFFECTS
from rtmsi.stats.groups import repeated_measures
from rtmsi.stats.resampling import max_t_test, people_sign_flips
from tests.support.making import codes, paradigm, paradigm_data, row, write_toml
from tests.support.programs import run_command

BLOCKS = re.findall(
    r"```text\n(.*?)\n```", (Path(__file__).parents[2] / "docs/papers.md").read_text("utf-8"), re.DOTALL
)
FINDINGS = [
    ("ssr_additive:AV-0", "Power at harmonic 1"),
    ("contrasts:(T + AVT) − (AT + VT)", "The old and the new contrast"),
    ("additive:AV:phase_concentration", "Share of channels"),
    ("induced:AV", "Induced amplitude · A"),
    ("sources:AL-TL", "Nodes with a lasting effect, in each person"),
]


def opening_figures(report):
    """Those that come before the first folded part."""
    opening = re.split(r'<details id="[^"]*">', Path(report).read_text(encoding="utf-8"))[0]
    return re.findall(r"<h3>(.*?)</h3>", opening)


@pytest.mark.slow
@pytest.mark.parametrize("effect", ["typical", "additive"])
@pytest.mark.parametrize("paper", range(5), ids=[question for question, _ in FINDINGS])
def test_the_documented_commands(paper, effect):
    simulate, (name, pattern, _, report, *rest) = (shlex.split(line)[1:] for line in BLOCKS[paper].splitlines())
    run_command(*simulate, "--effect", effect)
    found = json.loads(run_command(name, *sorted(Path().glob(pattern)), "--report", report, *rest, "--json"))
    concluded = [item["question"] for item in found["conclusions"]]
    assert FINDINGS[paper][0] in concluded if effect == "typical" else not concluded
    assert [title for title in opening_figures(report) if title.startswith(FINDINGS[paper][1])]


@pytest.mark.parametrize("blink_uv", [0, 20])
def test_an_interaction_is_withheld_if_the_people_blinked_at_the_stimuli(blink_uv):
    rng = np.random.default_rng(0)
    for person in range(8):
        recording, conditions, _ = detection(rng, 20, (0.9, 1.1), channels=2)
        recording.labels = ["Cz", "Fp1"]
        recording.add(lambda t: 12 * hump(t, 0.05, 0.012), recording.onsets[conditions == "AV"], pattern=[1, 0])
        for sense in "AV":  # blinks that add, so that nobody's own verdict is withheld
            own = recording.onsets[np.char.find(conditions, sense) >= 0]
            recording.add(lambda t: blink_uv * hump(t, 0.16, 0.02), own, pattern=[0, 1])
        recording.write(conditions, name=f"sub-{person}.xdf")
    found = row(command("group", *Path().glob("sub-*.xdf"), "--jobs", 1), "questions", kind="interaction")
    assert found["concluded"] != bool(blink_uv)
    assert (found["reason"] or "").startswith("reflex blinks") == bool(blink_uv)


def test_fast_responders_do_not_shorten_the_others_window():
    rng = np.random.default_rng(0)
    for person in range(9):
        recording, conditions, rts = detection(rng, 20, (0.9, 1.1), channels=2)
        recording.add(lambda t: 10 * hump(t, 0.07, 0.015), recording.onsets[conditions == "AV"])
        rts = rts * 0 + (0.11, 0.14, *[0.3] * 7)[person] + rng.uniform(0, 0.02, len(rts))
        recording.write(conditions, [(time, "press") for time in recording.onsets + rts], f"sub-{person}.xdf")
    found = command("group", *Path().glob("sub-*.xdf"), "--response", "press", "--jobs", 1, "--report", "group.html")
    verdict = row(found["group"], "erp_verdicts")
    assert (verdict["n"], verdict["window"], verdict["p"]) == (8, [0, 0.15], 2 / 2**7)
    assert [verdict["window_ends"][subject] for subject in "012"] == [None, 0.04, 0.15]
    assert verdict["estimate_ci"][0] < 10 < verdict["estimate_ci"][1]
    assert "Who takes part" in Path("group.html").read_text(encoding="utf-8")

    grand = row(found["group"], "grand_averages", condition="AV", channel="E0")
    with Path("group.csv").open(encoding="utf-8") as file:
        lines = [line for line in csv.DictReader(file) if not line["subject"]]
    means = [line for line in lines if (line["condition"], line["channel"], line["variable"]) == ("AV", "E0", "mean")]
    assert [float(line["value"]) for line in means] == pytest.approx(grand["mean"])
    assert {"group.erp_verdicts", "group.race", "group.mean_rts"} <= {line["analysis"] for line in lines}


def test_a_small_group_gets_the_exact_p():
    values = np.random.default_rng(0).normal(0.8, 1, 9).astype(np.float32)
    exact = stats.permutation_test([values], np.mean, permutation_type="samples", n_resamples=np.inf)
    assert max_t_test(values, people_sign_flips(9)).p == pytest.approx(exact.pvalue)


def test_the_anova_is_mnes_with_the_epsilon_of_a_centred_covariance():
    from mne.stats import f_mway_rm

    rng = np.random.default_rng(0)
    means = rng.normal(size=(12, 4)) * [1, 1, 2, 3] + [0, 5, 10, 30]
    found = repeated_measures(means)
    centring = np.eye(4) - 1 / 4
    box = centring @ np.cov(means.T) @ centring
    assert found.f == pytest.approx(f_mway_rm(means, [4], "A")[0])
    assert found.epsilon == pytest.approx(np.trace(box) ** 2 / (3 * (box**2).sum()))
    two_way = rng.normal(size=(12, 3, 2))
    assert repeated_measures(two_way).f == pytest.approx(f_mway_rm(two_way.reshape(12, 6), [3, 2], "A:B")[0])


def test_noise_does_not_differ_from_its_sum_and_pretests_go_to_their_owners():
    targets = dict.fromkeys(["AV-90", "AV-180", "A-target", "V-target", "AV-target"])
    design = paradigm("av-steady-state", 10, conditions=targets, schedule={"blocks": 1, "isi": [0.3, 0.6]})
    files = [simulated(design, EFFECTS["none"], seed, 24, 100, f"sub-{seed}.xdf") for seed in range(7)]
    for seed in (0, 1):
        simulated(
            paradigm("visual-pretest", 4), replace(EFFECTS["none"], snr=50), seed, 24, 100, f"sub-{seed}_task-pre.xdf"
        )
    found = command("group", *files, "--jobs", 1)
    against_sum = [item["p"] for item in found["group"]["wilcoxon"] if item["comparison"].endswith("sum")]
    assert sum(p <= 0.05 for p in against_sum) <= 1 < len(against_sum)
    assert [item["question"] for item in found["questions"]] == ["ssr_additive:AV-0"]

    found = command("group", *files[:3], "--pretest", "visual-pretest=sub-*_task-pre.xdf", "--jobs", 1)
    with Path("group.csv").open(encoding="utf-8") as file:
        selected = {
            line["subject"] for line in csv.DictReader(file) if (line["variable"], line["value"]) == ("selected", "1")
        }
    assert selected == {"0", "1"}
    assert "pretest_unmatched" in codes(found)


def test_a_pure_race_passes_no_bin_of_the_fifth_inequality():
    rng = np.random.default_rng(0)
    people = []
    for _ in range(12):
        conditions = shuffled(rng, **dict.fromkeys(["A", "V", "T", "AV", "AT", "VT", "AVT"], 150))
        people.append((conditions, [rng.normal(300, 40, len(name)).min() for name in conditions]))
    fifth = row(command("group", write_table(people))["group"], "race", name="trimodal 5")
    assert [p is not None for p in fifth["binomial"]["p"]][:5] == [True, True, True, False, False]
    assert not any(fifth["binomial"]["p"][3:])


def mercier(**analysis):
    changes = {"bootstrap": None, "contrasts": None, "time_frequency": {"frequencies": [10, 20], "step": 5}}
    return write_toml("design.toml", paradigm_data("av-detection", analysis=changes | analysis))


def test_a_deeper_n1_is_above_and_a_large_response_is_no_outlier():
    conditions = shuffled(rng := np.random.default_rng(0), A=30, V=30, AV=30)
    recording = Recording(rng, jittered(rng, 90, 1.6, 2.0), 1)
    for name, uv in (("A", 60), ("V", 20), ("AV", 90)):
        recording.add(lambda t, uv=uv: -uv * hump(t, 0.1, 0.02), recording.onsets[conditions == name])
    found = rtmsi.analyze(recording.write(conditions), paradigm=mercier(reject={"z": 4}))
    channel = row(found, "additive", measure="erp")
    assert (channel["maximum_model"], channel["maximum_against"]) == ("above", "V")
    assert channel["n"] >= 26
    assert 30 - found["trials"]["AV"].get("channels_left_out", {}).get("E0", 0) >= channel["n"]
    effect = row(found, "bands", test="maximum", measure="erp")
    assert (effect["direction"], effect["latency"]) == ("above", pytest.approx(0.1, abs=0.01))


def test_a_sinusoid_of_one_microvolt_reads_one_in_the_bootstrap():
    conditions = shuffled(rng := np.random.default_rng(0), A=12, V=12, AV=12)
    recording = Recording(rng, jittered(rng, 36, 1.8, 2.2), 1)
    recording.values *= 0.001
    recording.add(lambda t: np.cos(2 * np.pi * 20 * t), recording.onsets[conditions == "AV"], (-0.02, 0.5))
    design = write_toml("design.toml", paradigm_data("av-beta", analysis={"bootstrap": {"window": [0.15, 0.2]}}))
    totals = analyze_files([recording.write(conditions)], Options(paradigm=design, reject=False)).totals
    (found,) = Results(totals, run_tests(totals)).tested(BootstrapResult).by_pair["AV"]
    assert found.checks.observed == pytest.approx(1, abs=0.03)
