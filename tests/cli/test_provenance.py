"""Every result says how it was made."""

import hashlib
import html
import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import rtmsi
from rtmsi.groups import cache
from rtmsi.options import Options, TableOptions
from rtmsi.provenance import checksums
from rtmsi.provenance.live import LiveProvenance
from rtmsi.provenance.recipe import recipe_for
from rtmsi.provenance.record import PendingRecord
from tests.support import studies
from tests.support.making import paradigm, paradigm_data, write_toml
from tests.support.runs import record, write_table

DESIGN = paradigm(trials=3)
QUESTIONS = {"slowing": {"measure": "rt", "compare": ["A", "AV"]}}


@pytest.fixture
def home():
    """A folder whose name must show nowhere."""
    folder = Path("home", "Zoe Secret").absolute()
    folder.mkdir(parents=True)
    return folder


def names(result):
    return [entry["name"] for entry in result["provenance"]["inputs"]]


def expect_repeatable(command, monkeypatch, folder, *arguments):
    """Run a command, copy its inputs from `folder` to another by their checksums, and repeat it there."""
    result = json.loads(command(*arguments, "--json", "--report", "report.html").out)
    provenance = result["provenance"]
    assert "Secret" not in json.dumps(provenance)
    report = html.unescape(Path("report.html").read_text(encoding="utf-8"))
    assert provenance["command"] in report

    files = {hashlib.sha256(path.read_bytes()).hexdigest(): path for path in folder.rglob("*") if path.is_file()}
    for entry in provenance["inputs"]:
        assert f"{entry['sha256']}  {entry['name']}" in report
        copy = Path("a year later", entry["name"])
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(files[entry["sha256"]], copy)
    monkeypatch.chdir("a year later")
    _, *words = shlex.split(provenance["command"])
    if words[0] == "group":
        words += ["--jobs", 1]  # further processes are slow to start
    repeated = json.loads(command(*words, "--json").out)
    where_files_lie = {"tables": None, "folder": None}
    assert repeated | where_files_lie == result | where_files_lie
    return result


def test_the_command_repeats_an_analysis_with_its_paradigm_questions_and_own_analysis(command, monkeypatch, home):
    recording = record(DESIGN, "01", 1, name=home / "my run.xdf", channels=2, details={"age": 77.25})
    (home / "own.py").write_text("from rtmsi.plugin import Analysis\nANALYSIS = Analysis(name='mine')\n")
    design = write_toml(home / "design.toml", paradigm_data(analysis={"files": ["own.py"]}))
    questions = write_toml(home / "questions.toml", {"questions": QUESTIONS})
    files = ["--paradigm", design, "--questions", questions]
    options = ["--band", 0.5, 30, "--no-reject", "--region", "mid=Cz,Oz", "--mains", 50]
    result = expect_repeatable(command, monkeypatch, home, "analyze", recording, *files, *options)
    assert names(result) == ["my run.xdf", "design.toml", "own.py", "questions.toml"]
    provenance = result["provenance"]
    assert "77.25" not in json.dumps(provenance)
    assert provenance["version"] == rtmsi.__version__
    assert provenance["libraries"]["pandas"] == pd.__version__
    assert provenance["options"].keys() == Options.declared().keys()
    assert rtmsi.analyze("my run.xdf", **provenance["options"]) == result


def test_a_bids_recording_comes_with_its_companions_and_without_what_is_only_named_alike(command, monkeypatch, home):
    command("export", record(DESIGN, "01", 1), "--out", home / "bids")
    header = next(home.rglob("*.vhdr"))
    header.with_name(f"{header.stem}_result.json").write_text("{}")
    result = expect_repeatable(command, monkeypatch, home, "analyze", home / "bids")
    endings = {name.rpartition("_")[2] for name in names(result)}
    assert endings == {"eeg.vhdr", "eeg.eeg", "eeg.vmrk", "events.tsv", "events.json", "channels.tsv"}
    assert all(name.startswith("sub-01/eeg/") for name in names(result))


@pytest.mark.parametrize("name", ["race", "group"])
def test_the_command_repeats_an_analysis_of_tables(command, monkeypatch, home, name):
    tables = [write_table(home / person / "rts.csv", seed) for seed, person in enumerate(["p1", "p2"])]
    options = ["--rt-window", 0.25, "inf", "--trim", 5, "--event", "AV=AV"]
    result = expect_repeatable(command, monkeypatch, home, name, *tables, *options)
    assert names(result) == ["p1/rts.csv", "p2/rts.csv"]
    assert TableOptions.read({"rt_window": result["provenance"]["options"]["rt_window"]}).rt_window[1] > 1e300


def test_the_command_repeats_a_study_without_its_people_s_details(command, monkeypatch):
    study = studies.write_study(session=["first.toml"])
    studies.run("01", "first", 1)
    studies.run("02", "first", 2)
    write_toml(studies.DATA / "sub-01_details.toml", {"format": 1, "details": {"age": 30}})
    write_toml(studies.DATA / "sub-02_left-out.toml", {"format": 1, "reason": "asleep"})
    folder = studies.FOLDER.absolute()
    result = expect_repeatable(command, monkeypatch, folder, "group", study, "--session", 1, "--jobs", 1)
    assert result["provenance"]["command"] == "rtmsi group study.toml --session 1"
    runs = [f"data/sub-{subject}_task-first_run-01.xdf" for subject in ("01", "02")]
    assert names(result) == ["study.toml", "first.toml", "data/sub-02_left-out.toml", *runs]


def test_pretests_and_runs_of_one_name_are_named_without_their_folders(home):
    options = Options(pretests=[Path(f"auditory-pretest={home / 'pretests' / 'pre.xdf'}")])
    recipe = recipe_for("analyze", [home / "run.xdf", home.parent / "run.xdf"], options)
    provenance = PendingRecord(recipe).finish()
    assert provenance.command == "rtmsi analyze folder-1/run.xdf folder-2/run.xdf --pretest auditory-pretest=pre.xdf"
    assert [entry.role for entry in provenance.inputs] == ["data", "data", "pretest", "paradigm"]


def test_a_group_hashes_a_file_again_only_once_it_has_changed(monkeypatch):
    hashed = []
    monkeypatch.setattr(cache, "file_checksum", lambda path: hashed.append(path) or checksums.file_checksum(path))
    tables = [write_table("sub-01.csv", 1), write_table("sub-02.csv", 2)]
    fresh = rtmsi.group(tables)
    assert rtmsi.group(tables) == fresh
    write_table("sub-02.csv", 3, count=31)
    changed = rtmsi.group(tables)["provenance"]["inputs"]
    assert [path.name for path in hashed] == ["sub-01.csv", "sub-02.csv", "sub-02.csv"]
    assert [entry in fresh["provenance"]["inputs"] for entry in changed] == [True, False]


def test_an_object_has_a_checksum_of_its_content_or_says_why_not(home):
    def checksum(result):
        assert result["provenance"]["command"] is None
        return result["provenance"]["inputs"][0]["sha256"]

    frame = pd.read_csv(write_table("rts.csv", 1))
    first = checksum(rtmsi.race(frame))
    assert checksum(rtmsi.race(frame.copy())) == first
    frame.loc[0, "rt_ms"] += 1
    assert checksum(rtmsi.race(frame)) != first

    raw = rtmsi.read_raw(record(DESIGN, "01", 1))
    (home / "own.py").write_text("from rtmsi.plugin import Analysis\nANALYSIS = Analysis(name='mine')\n")
    result = rtmsi.analyze(raw, paradigm=paradigm_data(analysis={"files": [home / "own.py"]}))
    assert names(result) == ["Raw", "paradigm", "own.py"]
    assert "Secret" not in json.dumps(result["provenance"])
    raw.apply_function(lambda samples: 2 * samples)
    assert checksum(rtmsi.analyze(raw)) not in (None, checksum(result))


def test_a_file_that_grows_has_no_checksum_until_it_is_closed():
    recording = Path("run.xdf")
    recording.write_bytes(b"samples")
    live = LiveProvenance([recording], Options())
    offline = PendingRecord(recipe_for("analyze", [recording]))
    live.close([recording])
    recording.write_bytes(b"samples, and a note")
    assert [(entry.name, entry.sha256) for entry in live.unfinished.inputs] == [("run.xdf", None)]
    assert offline.finish().inputs[0].reason == "it changed during the analysis"
    assert live.finish().inputs[0].sha256 == hashlib.sha256(b"samples, and a note").hexdigest()
    assert LiveProvenance([], Options()).finish().reason == "the streams were not recorded"


def test_a_replay_has_the_provenance_of_an_analysis_also_if_it_is_blind(command):
    recording = record(DESIGN, "01", 1)
    replayed = command("replay", recording, "--speed", 1e5, "--no-browser", "--port", 0, "--blind", "--json")
    assert json.loads(replayed.out)["provenance"] == rtmsi.analyze(recording)["provenance"]
