"""A study's dataset is a function of its files, and is fit to publish."""

import errno
import itertools
import json
import os
import random
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

import rtmsi
from rtmsi.export.dataset import move_in
from rtmsi.export.description import describe_dataset
from rtmsi.options import Options
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.xdf.appending import append_text
from rtmsi.study.export import export_study
from rtmsi.study.model import load_study
from tests.support.making import load
from tests.support.studies import DATA, FOLDER, bids_errors, contents, run, write_study

STORED = Path(__file__).parents[1] / "stored/format-1-study"
BIDS = FOLDER / "bids"
SEEDS = [pytest.param(seed, marks=() if seed < 3 else pytest.mark.slow) for seed in range(40)]


def export(root=BIDS):
    export_study(load_study(FOLDER / "study.toml"), root, Options())


def people(root=BIDS):
    return pd.read_csv(root / "participants.tsv", sep="\t", index_col=0, dtype=str, keep_default_na=False)


def all_bytes(root):
    return b"".join(name.encode() + (content or b"") for name, content in contents(root).items())


@contextmanager
def failing_at(count, how):
    """That change of a file or folder fails. After Ctrl-C, later ones work again; after a kill, none does."""
    changes = 0

    def failing(name):
        original = getattr(os, name)

        def change(*args, **options):
            nonlocal changes
            if name == "open" and not args[1] & os.O_CREAT:
                return original(*args, **options)
            changes += 1
            if how == "full disk" and changes >= count and name in ("open", "mkdir") and not Path(args[0]).exists():
                raise OSError(errno.ENOSPC, "No space left on device")
            if (how == "Ctrl-C" and changes == count) or (how == "kill" and changes >= count):
                raise KeyboardInterrupt
            return original(*args, **options)

        return change

    with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt, rtmsi.RtmsiError):
        for name in ("open", "mkdir", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, failing(name))
        yield


class History:
    """Does to a study what a lab might, at random."""

    def __init__(self, seed, desk):
        self.random, self.desk = random.Random(seed), desk
        self.recorded = {}  # every recording's bytes, by its seed
        self.steps = []

    def _subjects(self):
        return [person["subject"] for person in self.desk.state({})["people"]]

    def _act(self, action, **fields):
        subjects = self._subjects()
        if subjects:
            self.desk.act({"action": action, "subject": self.random.choice(subjects), **fields})

    def run(self):
        subject = self.random.choice([*self._subjects(), self.desk.state({})["next"]])
        label = subject + self.random.choice(["", "", "_ses-2"])
        seed = len(self.recorded) + 1
        self.recorded[seed] = run(label, "first", seed, run=seed).read_bytes()

    def rename(self):
        self._act("rename", text=f"p_{len(self.steps)}0")

    def withdraw(self):
        if len({path.name.partition("_task")[0].partition("_ses")[0] for path in DATA.glob("*.xdf")}) > 1:
            self._act("withdraw")

    def take_back(self):
        for subject in self.desk.state({})["withdrawn"][:1]:
            self.desk.act({"action": "take_back", "subject": subject})

    def edit(self):
        details = {"age": self.random.choice(["", "24", "95"]), "sex": self.random.choice(["", "f", "diverse"])}
        self._act("details", details=details)
        self._act(self.random.choice(["note", "leave_out", "count_again"]), text=f"text {len(self.steps)}")

    def note_after_the_run(self):
        append_text(self.random.choice(sorted(DATA.glob("*.xdf"))), LOG, encode("note", text=f"late {len(self.steps)}"))

    def share(self):
        shared = self.random.sample(["notes", "sex", "dates", "excluded"], 2)
        write_study(trials=1, session=["first"], share=shared, name=self.random.choice(["pilot", "main"]))

    def export(self):
        export()

    def interrupted_export(self):
        with failing_at(self.random.randint(1, 160), self.random.choice(["Ctrl-C", "kill", "full disk"])):
            export()

    def go_on(self):
        steps = [self.run, self.rename, self.withdraw, self.take_back, self.edit, self.note_after_the_run, self.share]
        step = self.random.choice([*steps, self.run, self.export, self.interrupted_export, self.interrupted_export])
        self.steps.append(step.__name__)
        step()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_any_history_ends_with_the_dataset_of_a_fresh_export(seed, quick_desk):
    write_study(trials=1, session=["first"])
    history = History(seed, quick_desk)
    history.run()
    (BIDS / "code").mkdir(parents=True)
    (BIDS / "code/mine.py").write_text("print(1)")
    history.interrupted_export()
    for _ in range(20):
        history.go_on()
    export()
    export(Path("fresh"))
    assert contents(BIDS) == contents(Path("fresh")) | {"code": None, "code/mine.py": b"print(1)"}, history.steps
    kept = [path.read_bytes() for path in DATA.rglob("*.xdf")]
    assert len(kept) == len(history.recorded)
    assert all(any(now.startswith(then) for now in kept) for then in history.recorded.values())
    if seed % 10 == 0:
        assert bids_errors(BIDS) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill", "full disk"])
def test_an_export_can_be_interrupted_at_every_step(how, quick_desk):
    write_study(trials=1, session=["first"])
    run("01", "first", 1)
    export(Path("before"))
    quick_desk.act({"action": "rename", "subject": "01", "text": "02"})
    export(Path("fresh"))
    for count in itertools.count(1):
        shutil.rmtree(BIDS, ignore_errors=True)
        shutil.copytree("before", BIDS)
        has_ended = False
        with failing_at(count, how):
            export()
            has_ended = contents(BIDS) == contents(Path("fresh"))
        export()
        assert contents(BIDS) == contents(Path("fresh")), count
        if has_ended and count > 100:  # some failures do no harm, so an early one is not the end
            break


def test_a_name_that_an_interrupted_export_wrote_is_not_taken_for_the_users(monkeypatch):
    def and_be_killed(*args, **options):
        describe_dataset(*args, **options)
        raise KeyboardInterrupt

    write_study(trials=1, session=["first"], name="mistyped")
    run("01", "first", 1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("rtmsi.export.dataset.describe_dataset", and_be_killed)
        export()
    write_study(trials=1, session=["first"], name="mended")
    export()
    assert json.loads((BIDS / "dataset_description.json").read_text())["Name"] == "mended"


def test_a_recording_of_the_first_release_is_exported_without_what_tells_who_where_or_when(command):
    folder = shutil.copytree(STORED, Path("study"))
    recording = folder / "data/sub-01_task-knocks_run-01.xdf"
    recorded = recording.read_bytes()
    telling = [b"Fictivol", b"made-up note", b"booth-pc", b"2027-01-02", b"20270102"]
    assert all(word in recorded for word in telling[:-1])
    command("export", folder / "study.toml")
    said = command("export", recording, "--out", "single", "--share", "hand", "--share", "hnad").err
    assert "--share hnad" in said
    assert "medication stays out" in said
    for root in (folder / "bids", Path("single")):
        assert [word for word in telling if word in all_bytes(root)] == []
        assert list(people(root).loc["sub-01", ["age", "hand"]]) == ["89", "left"]
    assert recording.read_bytes() == recorded

    (copy,) = Path("study/bids/sourcedata").rglob("*.xdf")
    of_the_copy = rtmsi.analyze(copy) | {"provenance": None}
    assert of_the_copy == rtmsi.analyze(recording) | {"details": {}, "notes": [], "provenance": None}
    for name, stream in load(recording).items():
        if name != LOG.name:
            assert list(load(copy)[name]["time_stamps"]) == list(stream["time_stamps"])

    with (folder / "study.toml").open("a") as file:
        file.write('share = ["medication", "notes", "dates", "hosts"]\n')
    command("export", folder / "study.toml")
    assert all(word in all_bytes(folder / "bids") for word in telling[:-1])


def test_the_details_file_decides_and_a_damaged_one_costs_only_its_own_details(quick_desk, command):
    study = write_study(trials=1, session=["first"], share=["notes", "sex"])
    for number in (1, 2):
        path = run(f"0{number}", "first", number, details={"age": 30.0, "sex": "f"}, notes=("old", "gone"))
        quick_desk.act({"action": "details", "subject": f"0{number}", "details": {"age": "30", "sex": "f"}})
    append_text(path, LOG, encode("note", text="typo in the run"))
    append_text(path, LOG, encode("note", text="too private"))
    for text in ("old", "gone"):
        quick_desk.act({"action": "note", "subject": "02", "text": text})
    export()
    assert people().loc["sub-02", "notes"] == "old | gone | typo in the run | too private"

    quick_desk.act({"action": "details", "subject": "02", "details": {"age": "31"}})
    for note, text in {"old": "new", "gone": "", "typo in the run": "mended", "too private": ""}.items():
        quick_desk.act({"action": "edit_note", "subject": "02", "note": note, "text": text})
    (DATA / "sub-01_details.toml").write_text("notes = [")
    assert "sub-01_details.toml" in command("export", study, code=2).err
    assert people()[["age", "notes"]].to_numpy().tolist() == [["n/a", "n/a"], ["31", "new | mended"]]
    assert "sex" not in people()
    assert b"too private" not in all_bytes(BIDS) + (DATA / "sub-02_details.toml").read_bytes()
    assert "sub-01_details.toml" in quick_desk.state({"subject": "01"})["visit"]["problem"]


def test_what_the_user_added_or_edited_is_never_lost(command):
    study = write_study(trials=1, session=["first"])
    run("01", "first", 1)
    export()
    description = BIDS / "dataset_description.json"
    description.write_text(json.dumps(json.loads(description.read_text()) | {"Name": "Mine", "Authors": ["A. Author"]}))
    (BIDS / "README").write_text("My own words")
    (BIDS / "sub-01/photo.txt").write_text("mine")
    channels = next(BIDS.rglob("*_channels.tsv"))
    written = channels.read_bytes()
    channels.write_bytes(written.replace(b"good", b"bad"))
    assert "was edited" in command("export", study).err
    assert channels.read_bytes() == written
    assert b"bad" in next((DATA / "set-aside").rglob(channels.name)).read_bytes()

    shutil.move(DATA, "unplugged")
    assert "holds no recording" in command("export", study, code=2).err
    assert channels.exists()
    shutil.move("unplugged", DATA)
    next(DATA.glob("*.xdf")).unlink()
    command("export", study, code=2)
    left = {name for name, content in contents(BIDS).items() if content}
    assert left == {".rtmsi-export.json", "README", "dataset_description.json", "sub-01/photo.txt"}
    assert (BIDS / "README").read_text() == "My own words"
    assert json.loads(description.read_text())["Name"] == "Mine"


def test_a_dataset_of_the_first_release_is_cleared_of_its_details_and_loses_no_recording():
    write_study(trials=1, session=["first"])
    run("01", "first", 1)
    earlier = {
        "participants.tsv": "participant_id\tmedication\nsub-09\tFictivol\n",
        "sourcedata/exported.txt": "0123456789abcdef sub-09_task-first_run-01.xdf\n",
        "sourcedata/sub-09/eeg/sub-09_task-first_run-01.xdf": "the last copy, with Fictivol",
        "sub-09/eeg/sub-09_task-first_run-01_eeg.vhdr": "",
        "sub-09/sub-09_scans.tsv": "",
    }
    for name, text in earlier.items():
        (BIDS / name).parent.mkdir(parents=True, exist_ok=True)
        (BIDS / name).write_text(text)
    export()
    export(Path("fresh"))
    assert contents(BIDS) == contents(Path("fresh"))
    assert {name: (DATA / "set-aside/earlier-export" / name).read_text() for name in earlier} == earlier


def test_a_folder_belongs_to_one_study(command):
    first = write_study(trials=1, session=["first"])
    path = run("01", "first", 1)
    export()
    dataset = contents(BIDS)
    second = FOLDER / "second study.toml"
    for name in ("pilot", "another"):
        second.write_text(first.read_text(encoding="utf-8").replace("pilot", name), encoding="utf-8")
        for what in ("export", "group", "study"):
            assert "belongs to the study 'pilot'" in command(what, second, code=2).err
    with second.open("r+", encoding="utf-8") as file:
        text = file.read().replace("[study]", '[study]\ndata = "data/own"')
        file.seek(0)
        file.write(text)
    (DATA / "own").mkdir()
    shutil.move(run("02", "first", 2), DATA / "own")
    assert "bids belongs to the study 'pilot'" in command("export", second, code=2).err
    assert "is a study's dataset" in command("export", path, "--out", BIDS, code=2).err
    assert "must not be published" in command("export", first, "--out", FOLDER, code=2).err

    moved = first.rename(FOLDER / "moved.toml")
    command("export", moved)
    assert contents(BIDS) == dataset


def test_codes_that_bids_cannot_hold_cost_no_other_and_two_spellings_are_one_person(command):
    study = write_study(trials=1, session=["first"])
    for seed, subject in enumerate(["7", "07", "Müller", "1-1"]):
        run(subject, "first", seed)
    said = command("export", study, code=2).err
    assert "Subject Müller was not exported" in said
    assert "Subject 1-1 was not exported" in said
    assert list(people().index) == ["sub-07"]
    assert len(list(BIDS.glob("sub-07/eeg/*.vhdr"))) == 2


def test_the_parts_of_a_resumed_run_raise_no_warning_and_single_files_can_be_exported_again(command, monkeypatch):
    study = write_study(trials=2, session=["first"])
    parts = [run("01", "first", 1, trials=range(1, 4)), run("01", "first", 1, run=2, trials=range(4, 7))]
    assert "Warning" not in command("export", study).err
    command("export", *parts, "--out", "whole")

    def until_the_disk_is_full(draft, root, names):
        is_second = any("run-02" in name for name in names)
        move_in(draft, root, names[:2] if is_second else names)
        if is_second:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("rtmsi.export.bids_run.move_in", until_the_disk_is_full)
        command("export", *parts, "--out", "cut", code=2)
    assert "Warning" not in command("export", *parts, "--out", "cut").err
    assert contents(Path("cut/sub-01")) == contents(Path("whole/sub-01"))
