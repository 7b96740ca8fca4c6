"""Files as each release stored them. They are never edited: a later version must open them as they are."""

from pathlib import Path

import pytest

import rtmsi
from rtmsi.design.calibration import load_rig_with_calibration
from rtmsi.design.paradigm_file import load_paradigm

FIRST = Path(__file__).with_name("format-1")


def test_format_1():
    assert load_paradigm(FIRST / "paradigm.toml").conditions["AV"].trials == 400
    rig, calibration = load_rig_with_calibration(FIRST / "rig.toml")
    assert (rig.device("touch"), calibration.lag("screen")) == ("arduino", pytest.approx(0.0121))
    recording = rtmsi.analyze(FIRST / "recording.xdf")
    assert [counts["seen"] for counts in recording["trials"].values()] == [3, 3, 3]
    assert (len(recording["ssr"]), recording["warnings"]) == (12, [])
    assert sum(rtmsi.race(FIRST / "trials.csv")["race"][0]["n"].values()) == 12


def test_a_later_format_asks_for_an_upgrade():
    Path("later.xdf").write_bytes(
        (FIRST / "recording.xdf").read_bytes().replace(b'{"format":1,"id"', b'{"format":9,"id"')
    )
    with pytest.raises(rtmsi.RtmsiError, match=r"format 9.*Upgrade"):
        rtmsi.analyze("later.xdf")
