"""The methods paragraph says what was done, and nothing else."""

import re
from pathlib import Path

from rtmsi.simulate.setup import Setup
from tests.support.making import paradigm, studied


def methods(design, channels=2):
    studied(design, Setup(channels, 125), reject=design.name != "av-steady-state")
    return re.search(r"<h2>Methods</h2>(.*?)</details>", Path("report.html").read_text(encoding="utf-8"))[1]


def test_it_claims_no_blank_and_no_eog_where_there_was_none():
    text = methods(paradigm("av-detection", 14, schedule={"isi": [0.8, 1.0], "blocks": 1}))
    assert "comparing AV trials with summed unisensory trials" in text
    assert not re.search("EOG|blank|stimulus-free|PCA", text)


def test_it_names_contrasts_inequalities_and_sensor_groups():
    text = methods(paradigm("avt-oddball", 14))
    assert "(T + AVT) − (AT + VT)" in text
    assert "AVT-target ≤ A-target + V-target + T-target" in text
    assert "AV trials plus O trials" in text
    text = methods(paradigm("av-steady-state", 10), 12)
    assert "occipital-left" in text
    assert "against the sum of those to its parts" in text
    assert "PCA" not in text
