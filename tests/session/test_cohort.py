from pathlib import Path

import pandas as pd

from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import paradigm, row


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
        ("repeated_run", False),
        ("unreadable_file", True),
    ]
    grand = row(found["group"], "grand_averages", contrast="AV − (A + V)")
    assert any(start <= 0.07 <= stop for start, stop in grand["runs"])
    assert sum(row(found["group"], "chi_square")["counts"]) == 6
    assert pd.read_csv("group.csv").query("subject == 5 and variable == 'seen'")["value"].tolist() == [28] * 3
