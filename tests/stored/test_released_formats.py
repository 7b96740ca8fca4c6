"""Files as each release stored them. They are never edited: a later version must open them as they are."""

import json
import shutil
from pathlib import Path

import pytest

import rtmsi
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.rig.calibration import load_rig_with_calibration
from rtmsi.session.details import load_details
from rtmsi.session.thresholds import latest_thresholds
from rtmsi.streams.chunks import Stream
from rtmsi.streams.protocol import read_session
from rtmsi.streams.xdf.reader import XdfReader
from rtmsi.study.model import load_study

FIRST = Path(__file__).with_name("format-1")
ADDED = Path(__file__).with_name("format-1-added-keys")
STUDY = Path(__file__).with_name("format-1-study")
QUESTIONS = Path(__file__).with_name("format-1-questions")
RECORDINGS = sorted(Path(__file__).parent.rglob("*.xdf"))


def test_format_1():
    assert load_paradigm(FIRST / "paradigm.toml").conditions["AV"].trials == 400
    rig, calibration = load_rig_with_calibration(FIRST / "rig.toml")
    assert (rig.device("touch"), calibration.lag("screen")) == ("arduino", pytest.approx(0.0121))
    recording = rtmsi.analyze(FIRST / "recording.xdf")
    assert [counts["seen"] for counts in recording["trials"].values()] == [3, 3, 3]
    assert (len(recording["ssr"]), recording["warnings"]) == (12, [])
    assert sum(rtmsi.race(FIRST / "trials.csv")["race"][0]["n"].values()) == 12


def holds(now, then):
    """Whether all that was there still is, with the same values."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == (pytest.approx(then, rel=1e-4) if isinstance(then, float) else then)


def test_format_1_with_its_added_keys():
    design = load_paradigm(ADDED / "paradigm.toml")
    assert (list(design.conditions), design.response.answer_of("2")) == (["A_high", "A_low", "V"], "low")
    rig, calibration = load_rig_with_calibration(ADDED / "rig.toml")
    assert (rig.onset_sensors.patch, calibration.stamp_delay) == ("bottom-right", pytest.approx(0.0302))
    then, now = json.loads((ADDED / "result.json").read_bytes()), rtmsi.analyze(ADDED / "recording.xdf")
    for key in ("trials", "behaviour", "answer_counts", "thresholds"):
        assert holds(now[key], then[key]), key
    table = rtmsi.race(ADDED / "trials.csv", paradigm=ADDED / "paradigm.toml")
    assert {name: counts["seen"] for name, counts in table["trials"].items()} == {"A_high": 4, "A_low": 4, "V": 2}
    assert latest_thresholds(ADDED, "ctrl_01")["hearing"].threshold == 33.43


def test_format_1_of_a_study_whose_recording_holds_details_and_notes():
    folder = shutil.copytree(STUDY, Path("study"))
    data = folder / "data"
    study = load_study(folder / "study.toml")
    assert study.settings.ask == {"age": "number", "hand": ("left", "right"), "medication": "text"}
    assert study.settings.exclude.reason("2") == "made-up reason"
    assert list(load_paradigm(study.parts[0].path).conditions) == ["A", "V", "AV"]
    rig, calibration = load_rig_with_calibration(folder / "rig.toml")
    assert (rig.device("trigger"), calibration.full_scale("both")) == ("box", 101.5)
    assert latest_thresholds(data, "01")["hearing"].interval == (29, 34)
    noted = load_details(data / "sub-01_details.toml")
    assert noted.details == {"age": 93, "hand": "left", "medication": "Fictivol 5 mg"}
    assert noted.notes == ("made-up note from before",)

    result = rtmsi.analyze(data / "sub-01_task-knocks_run-01.xdf")
    assert holds(result, json.loads((folder / "result.json").read_bytes()))
    assert result["details"] == noted.details
    assert [note["text"] for note in result["notes"]] == ["made-up note from before", "made-up note from after"]
    table = rtmsi.race(data / "sub-01_task-knocks_run-01_trials.csv")
    assert [counts["seen"] for counts in table["trials"].values()] == [2, 2, 2]
    assert rtmsi.group(study.path)["subjects"] == ["01"]


def test_format_1_with_questions():
    recording = QUESTIONS / "recording.xdf"
    result = rtmsi.analyze(recording)
    assert holds(result, json.loads((QUESTIONS / "result.json").read_bytes()))
    assert [row["question"] for row in result["own_questions"] if row["p"] is None] == []
    # The paradigm's file asks the same as its copy within the recording.
    assert rtmsi.analyze(recording, paradigm=QUESTIONS / "paradigm.toml")["own_questions"] == result["own_questions"]


@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_key_of_a_stored_session_is_read(recording):
    with XdfReader(recording) as reader:
        (stream,) = [chunk for chunk in reader.read() if isinstance(chunk, Stream) and chunk.session]
    now, then = json.loads(read_session(stream).model_dump_json()), json.loads(stream.session)
    assert [key for key in then if not holds(now[key], then[key])] == []


def test_a_later_format_asks_for_an_upgrade():
    Path("later.xdf").write_bytes(
        (FIRST / "recording.xdf").read_bytes().replace(b'{"format":1,"id"', b'{"format":9,"id"')
    )
    with pytest.raises(rtmsi.RtmsiError, match=r"format 9.*Upgrade"):
        rtmsi.analyze("later.xdf")
