import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import paradigm, row


def test_forty_people_from_one_table(command, data):
    found = json.loads(command("group", data / "rt/av-detection.csv", "--json", "--report", "group.html").out)
    (race,) = found["group"]["race"]
    assert (race["n"], race["violated"]) == (40, True)
    assert race["binomial"]["p"][1] < 0.05
    tidy = pd.read_csv("group.csv")
    assert tidy.query("analysis == 'race' and variable == 'violated'")["value"].sum() == 13
    assert "Gondan" in Path("group.html").read_text()


def test_recordings_in_parallel_with_one_unreadable_file(rtmsi):
    design = paradigm("av-passive", 14, analysis={"contrasts": {}})
    for seed in range(7):
        write_simulation(
            design, Setup(11, 200, seed, Effects(interaction_uv=30)), Path(f"sub-{min(seed, 5)}_run-{seed}.xdf")
        )
    Path("broken.xdf").write_bytes(b"XDF:\1")
    found = rtmsi("group", *Path().glob("*.xdf"), "--channel", "T7", "--json", "--report", "group.html").json()
    assert found["subjects"] == list("012345")
    assert [(warning["code"], "broken.xdf" in warning["message"]) for warning in found["warnings"]] == [
        ("unreadable_file", True)
    ]
    grand = row(found["group"], "grand_averages", contrast="AV − (A + V)")
    assert any(start <= 0.07 <= stop for start, stop in grand["runs"])
    assert sum(row(found["group"], "chi_square")["counts"]) == 6
    assert pd.read_csv("group.csv").query("subject == 5 and variable == 'seen'")["value"].tolist() == [28] * 3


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
