import pytest

import rtmsi
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import (
    paradigm,
    row,
    studied,
)

FAST = {"schedule": {"isi": [0.7, 0.9], "practice": 0}}


@pytest.mark.parametrize("interaction", [0, 12])
def test_common_activity_shows_late_in_the_naive_contrast_and_gets_no_verdict(interaction):
    targets = {f"{name}-target": None for name in ("A", "V", "T", "AV", "AT", "VT", "AVT")}
    design = paradigm("avt-oddball", 120, **FAST, conditions=targets, analysis={"additive": None})
    setup = Setup(11, 200, seed=3, effects=Effects(interaction_uv=interaction, common_uv=16))
    found = studied(design, setup, channels=["Cz", "T7"])
    naive, omitted, trimodal = "AV − (A + V)", "(O + AV) − (A + V)", "(T + AVT) − (AT + VT)"
    at_cz = {
        name: row(found, "contrasts", contrast=name, channel="Cz")
        for name in (naive, omitted, trimodal, "common activity")
    }
    assert [item["significant"] for item in at_cz.values()] == [False, False, False, True]
    assert at_cz[naive]["whole_window_p"] < 0.01
    assert at_cz["common activity"]["value"] > 0
    assert (at_cz[naive]["window"], at_cz[trimodal]["window"]) == ([0, 0.15], [0, 0.6])
    for name in (naive, trimodal):
        at_t7 = row(found, "contrasts", contrast=name, channel="T7")
        assert (at_t7["significant"] and 0.05 <= at_t7["time"] <= 0.09) == bool(interaction)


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
