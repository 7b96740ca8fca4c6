import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtmsi
from rtmsi.analyses.race.running import races_of
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import (
    fold,
    paradigm,
    result,
    row,
)


def test_every_pair_and_inequality_of_the_detection_paradigms():
    def behaviour(name, effect):
        design = paradigm(name, 60, schedule={"isi": 0.6, "practice": 0})
        return result(fold(simulated_chunks(design, Setup(1, 100, effects=EFFECTS[effect]))))

    pairs = behaviour("at-detection", "strong")["race"]
    assert {item["redundant"]: item["violated"] for item in pairs} == dict.fromkeys(
        ["AL-TL", "AR-TR", "AL-TR", "AR-TL"], True
    )
    typical, none = (behaviour("avt-oddball", effect)["inequalities"] for effect in ("strong", "none"))
    assert [item["name"] for item in typical] == ["guessing"] * 3 + ["trimodal 2"] + ["trimodal 4"] * 3 + ["trimodal 5"]
    assert all(item["violated"] for item in typical[:4])
    assert not any(item["violated"] for item in none)


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_ulrichs_worked_example():
    """The RTs and percentiles of Ulrich, Miller & Schröter (2007), in ms."""
    rts = {
        "A": [244, 249, 257, 260, 264, 268, 271, 274, 277, 291],
        "V": [245, 246, 248, 250, 251, 252, 253, 254, 255, 259, 263, 265, 279, 282, 284, 319],
        "AV": [234, 238, 240, 240, 243, 243, 245, 251, 254, 256, 259, 270, 280],
    }
    together = [234.6, 238.6, 240.4, 242.3, 244.1, 248.9, 253.9, 256.8, 265.1, 278.5]
    bound = [244.0, 245.6, 247.3, 249.3, 250.9, 252.3, 253.6, 254.9, 257.8, 259.8]
    trials = pd.DataFrame([(name, rt) for name in rts for rt in rts[name]], columns=["condition", "rt_ms"])
    found = rtmsi.race(trials)["race"][0]["percentiles_ms"]
    assert found["at"][::2] == pytest.approx(np.arange(0.05, 1, 0.1))
    assert found["conditions"]["AV"][::2] == pytest.approx(together, abs=0.0501)
    assert found["bound"][::2] == pytest.approx(bound, abs=0.0501)


def test_the_authors_medians(data):
    keep = ["double_press=0", "isi_ms=950..3150"]
    found = rtmsi.race(data / "rt/av-detection.csv", rt_window=(100, 2000), keep=keep, trim=2.5)
    for expected in table(data / "rt/av-detection-expected.csv"):
        for name in ("A", "V", "AV"):
            median = row(found, "behaviour", subject=expected["subject"], condition=name)["median_rt_ms"]
            assert median == pytest.approx(float(expected[f"published_median_{name}"]), abs=1e-6)


def test_gain_area_and_switch_costs(tmp_path):
    rows = ["A,300", "A,280", "V,360", "V,320", "A,340", "AV,250", "AV,230"]
    (tmp_path / "t.csv").write_text("\n".join(["condition,rt_ms", *rows]))
    (found,) = rtmsi.race("t.csv")["race"]
    assert found["gain_ms"] == pytest.approx(920 / 3 - 240)
    assert found["violation_area_ms"] == pytest.approx(20 / 2 + 30 + 20 * 2 / 3 + 20 / 3)
    assert found["switch_cost_ms"] == pytest.approx({"A": 60, "V": 40, "AV": 20})


def test_forty_people_from_one_table(command, data):
    found = json.loads(command("group", data / "rt/av-detection.csv", "--json", "--report", "group.html").out)
    (race,) = found["group"]["race"]
    assert (race["n"], race["violated"]) == (40, True)
    assert race["binomial"]["p"][1] < 0.05
    tidy = pd.read_csv("group.csv")
    assert tidy.query("analysis == 'race' and variable == 'violated'")["value"].sum() == 13
    assert "Gondan" in Path("group.html").read_text()


def test_reaction_times_of_forty_people(data):
    result = rtmsi.race(data / "rt/av-detection.csv")
    with (data / "rt/av-detection-expected.csv").open() as file:
        for expected in csv.DictReader(file):
            found = row(result, "race", subject=expected["subject"])
            assert found["n"] == {name: int(expected[f"n_{name}"]) for name in ("A", "V", "AV")}
            assert found["mean_rt_ms"] == pytest.approx(
                {name: float(expected[f"mean_{name}"]) for name in found["n"]}, abs=1e-3
            )
            assert found["max_violation"] == pytest.approx(float(expected["max_violation"]), abs=1e-6)
    assert sum(item["violated"] for item in result["race"]) == 13
    assert row(result, "race", subject="2")["violated_at"] <= 39


def test_an_asynchrony_shifts_the_bound():
    design = paradigm(trials=60, conditions={"AV": {"delays": {"buzz": 0.1}}})
    snapshot = fold(simulated_chunks(design, Setup(1, 125, effects=EFFECTS["none"])))
    races = races_of(snapshot.totals)
    sound, _, _ = races.samples(*races.pairs)
    np.testing.assert_allclose(sound, np.array(races.answers.rts["A"]) + 0.1)
