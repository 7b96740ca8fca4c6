"""Published figures and real effects."""

import csv

import pytest

import rtmsi
from tests.support.making import row


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_ulrichs_worked_example(data):
    found = rtmsi.race(data / "rt/ulrich-2007.csv")["race"][0]["percentiles_ms"]
    expected = table(data / "rt/ulrich-2007-expected.csv")
    assert found["at"][::2] == [float(item["p"]) for item in expected]
    assert found["conditions"]["AV"][::2] == pytest.approx([float(item["av_ms"]) for item in expected], abs=0.0501)
    assert found["bound"][::2] == pytest.approx([float(item["bound_ms"]) for item in expected], abs=0.0501)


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


def test_the_real_p300(data):
    files, events = sorted(data.glob("erp/p300-run*.xdf")), {"1": "frequent", "2": "rare"}
    found = rtmsi.analyze(files, events=events, band=(1, 30), contrast=("rare", "frequent"))
    peak = row(found, "contrasts", channel="TP10")
    assert peak["significant"]
    assert min(item["p_all_channels"] for item in found["contrasts"]) <= 0.05
    epochs = rtmsi.read_epochs(files, events=events, band=(1, 30), channels="TP10")
    difference = 1e6 * (epochs["rare"].average().data - epochs["frequent"].average().data)[0]
    assert (epochs.times[difference.argmin()], difference.min()) == pytest.approx((0.35, -4.4), rel=0.1)
    assert [counts["seen"] for counts in found["trials"].values()] == [328, 60]
