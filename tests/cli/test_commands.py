import json
import wave
from pathlib import Path

import pytest

import rtmsi
from rtmsi.design.loading.paradigm_file import load_paradigm
from tests.support.making import row


@pytest.fixture
def recording(command):
    command("simulate", "tour", "--out", "tour.xdf", "--trials", 12, "--channels", 4, "--rate", 250)
    return Path("tour.xdf")


def test_a_recording_explains_itself_and_json_keeps_its_keys(command, recording):
    found = json.loads(command("analyze", recording, "--json").out)
    assert found == rtmsi.analyze(recording)
    assert found["format"] == 1
    assert {"trials", "ssr", "race", "additive", "warnings"} <= found.keys()
    ssr = row(found, condition="AV", channel="Oz", frequency=18)
    assert {"n", "f_ratio", "f_p", "phase_concentration", "rayleigh_p", "power_ratio", "detected"} <= ssr.keys()
    assert {"subject", "redundant", "n", "mean_rt_ms", "max_violation", "violated"} <= found["race"][0].keys()
    assert "detected at trial" in command("analyze", recording).out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("analyze nothing.xdf", "nothing.xdf: cannot be read"),
        ("analyze tour.xdf tour.xdf", "named twice"),
        ("analyze tour.xdf --channel Ozz", "Did you mean 'Oz'?"),
        ("analyze tour.xdf --frequency 200", "cannot be seen in a stream sampled at 250 Hz"),
        ("analyze tour.xdf --frequency 2 --window 0 1", "must hold 4 cycles"),
        ("analyze tour.xdf --markers rtmsi-markers --frequency 20", "--window 0.5 2.5"),
        ("analyze tour.xdf --event =A", "MARKER=CONDITION"),
        ("analyze tour.xdf --report tour.xdf", "is not overwritten"),
        ("race tour.xdf", "use rtmsi analyze"),
        ("simulate tour --out tour.xdf", "never overwritten"),
        ("simulate toor --out new.xdf", "Did you mean 'tour'?"),
        ("simulate tour --out new.xdf --fault flat:Nose", "no channel 'Nose'"),
        ("run tour --rig desktop --subject ../x", "cannot go in a file name"),
        ("run tour --rig desktop --subject 1 --resume", "holds no run"),
        ("calibrate --rig desktop --level", "rtmsi new desktop"),
        ("new tour tour.xdf", "cannot be created"),
    ],
)
def test_a_mistake_exits_2_with_one_message_and_harms_nothing(command, recording, args, message):
    before = recording.read_bytes()
    output = command(*args.split(), code=2)
    assert (output.out, output.err.count("Error:")) == ("", 1)
    assert message in output.err
    assert recording.read_bytes() == before
    assert not Path("new.xdf").exists()


def test_new_lists_and_copies(command):
    assert {"av-detection", "biosemi"} <= set(command("new").out.split())
    command("new", "assr-40hz", "mine.toml")
    assert load_paradigm("mine.toml") == load_paradigm("assr-40hz")


def test_tracks_for_a_sound_board(command):
    left = next(line for line in command("tracks", "at-detection", "--out", "card").out.split() if "left" in line)
    with wave.open(left) as file:
        assert file.getparams()[:4] == (2, 2, 44100, 1323)
        frames = memoryview(file.readframes(1323)).cast("h")
    assert max(frames[::2]) > 16000
    assert not any(frames[1::2])
