from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtmsi as api
from rtmsi.session.run_files import with_pretests
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import EFFECTS, Effects, Setup
from tests.support.making import (
    codes,
    paradigm,
    row,
    studied,
)


def test_jenkins_from_the_pretests_to_the_main_run():
    setup = Setup(64, 200, effects=Effects(snr=20))
    for name in ("auditory-pretest", "visual-pretest"):
        write_simulation(paradigm(name, 4), setup, Path(f"sub-1_task-{name}_run-01.xdf"))
    targets = dict.fromkeys(["A-target", "V-target", "AV-target"])
    design = with_pretests(paradigm("av-steady-state", 14, conditions=targets), Path(), "1")
    groups = design.analysis.sensors.groups
    assert [len(channels) for channels in groups.values()] == [5] * 6
    assert "O1" in groups["occipital-left"]
    assert "O2" in groups["occipital-right"]

    found = studied(design, setup, reject=False)
    power = {name: row(found, "sensor_groups", group="occipital-left", condition=name, harmonic=1) for name in "AV"}
    assert power["V"]["detected"]
    assert power["V"]["power_db"] > power["A"]["power_db"]
    assert {item["harmonic"] for item in found["sensor_groups"]} == {1, 2}
    # The simulated responses add, at every phase.
    assert {item["redundant"] for item in found["ssr_additive"]} == {"AV-0", "AV-90", "AV-180"}
    assert np.mean([item["p"] < 0.05 for item in found["ssr_additive"]]) < 0.1
    assert len(found["onset_rms"]) == 5


def test_jenkinss_comparison_of_power(rtmsi):
    keep = dict.fromkeys(["A-target", "V-target", "AV-target", "AV-90", "AV-180"])
    for seed in range(6):
        write_simulation(
            paradigm("av-steady-state", 4, conditions=keep), Setup(16, 100, seed, Effects(snr=30)), Path(f"{seed}.xdf")
        )
    found = rtmsi("group", *Path().glob("*.xdf"), "--no-reject", "--json").json()["group"]
    effects = {item["effect"]: item for item in found["anova"]}
    assert len(effects) == 15
    assert max(effects["harmonic"]["p"], effects["condition × area"]["p"]) < 0.01

    power = pd.read_csv("group.csv").query("analysis == 'sensor_groups' and variable == 'power_db'")
    by_harmonic = power.pivot_table("value", "subject", "frequency").to_numpy()
    assert effects["harmonic"]["f"] == pytest.approx(stats.ttest_rel(*by_harmonic.T).statistic ** 2)
    occipital = power[power["channel"].str.startswith("occipital") & (power["frequency"] < 4)].pivot_table(
        "value", "subject", "condition"
    )
    ranks = row(found, "wilcoxon", comparison="A − V", harmonic=1, area="occipital")
    assert (ranks["median_db"], ranks["p"]) == pytest.approx((np.median(occipital["A"] - occipital["V"]), 2 / 2**6))
    assert row(found, "kolmogorov_smirnov", factor="harmonic")["p"] < 0.001


def test_a_pretest_with_no_response_selects_nothing_and_the_main_run_uses_whole_regions():
    write_simulation(paradigm("visual-pretest", 6), Setup(32, 100, effects=EFFECTS["none"]), Path("pretest.xdf"))
    pretest = api.analyze("pretest.xdf")
    assert [item["channels"] for item in pretest["selected_sensors"]] == [[], []]
    write_simulation(paradigm("av-steady-state", 2), Setup(32, 100), Path("main.xdf"))
    with_pretest, without = (api.analyze("main.xdf", reject=False, pretests=files) for files in (["pretest.xdf"], []))
    assert "no_pretest_response" in codes(pretest) & codes(with_pretest)
    wanted = {"group": "occipital-left", "condition": "V", "harmonic": 1, "selected": False}
    assert row(with_pretest, "sensor_groups", **wanted) == row(without, "sensor_groups", **wanted)
