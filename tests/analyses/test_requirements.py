from rtmsi.simulate.setup import Setup
from tests.support.making import (
    paradigm,
    row,
    studied,
)


def test_too_little_gives_a_reason_and_never_a_number():
    few = studied(paradigm("av-detection", 3), Setup(2, 250))
    short = studied(paradigm("av-detection", 12, analysis={"epoch": [-0.3, 0.5]}), Setup(2, 250))
    late = studied(paradigm(trials=12, conditions={"AV": {"delays": {"buzz": 0.05}}}), Setup(2, 250))
    for key in ("additive", "contrasts", "time_frequency", "bootstrap"):
        assert all(item["reason"].startswith("not yet") and item.get("p") is None for item in few[key])
    assert "the 6 Hz wavelet needs an epoch from -1.24 to 0.70 s" in short["time_frequency"][0]["reason"]
    assert "wavelet needs" in row(short, "additive", measure="amplitude", channel="Oz")["reason"]
    assert all("different times" in item["reason"] for item in late["additive"])
