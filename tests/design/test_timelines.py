"""Orders, lists, sequences, videos and named outputs, as the paradigm's file gives them."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rtmsi.booth.checks.design import check_design
from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import load_rig
from rtmsi.design.schedule.blocks import block_names, for_subject
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.design.stimuli import movies
from rtmsi.errors import RtmsiError
from tests.support.making import own_paradigm, paradigm, rig_file, write_video

TONE = {"type": "tone", "frequency": 500, "duration": 0.05}
DISC = {"type": "disc", "size": 2, "duration": 0.1}
SWEPT = {"A": {"stimuli": ["tone"]}, "AV": {"stimuli": ["tone", "disc"], "delays": {"tone": {"soa": [-0.05, 0.1]}}}}


def failures(design, **rig):
    return [
        row.detail for row in check_design(design, load_rig(rig_file(**rig)), Calibration()) if row.status == "fail"
    ]


def test_rare_trials_stay_apart_and_never_come_first():
    design, firsts = paradigm("av-mismatch"), Counter()
    for seed in range(20):
        schedule = make_schedule(design, seed)
        assert Counter(trial.condition for trial in schedule) == {"standard": 850, "deviant": 150}
        for block in range(1, 6):
            rare = np.flatnonzero([trial.condition == "deviant" for trial in schedule if trial.block == block])
            assert np.diff(rare, prepend=-1).min() > 3
            firsts.update(rare // 100)
    assert firsts[0] == pytest.approx(firsts[1], rel=0.1)


def test_only_the_inner_list_is_counterbalanced():
    blocks = {name: {"conditions": ["A"]} for name in "abcd"} | {"rest": {"duration": 10}}
    schedule = {"block_order": ["rest", [["a", "b"], ["c", "d"]]]}
    design = own_paradigm({"tone": TONE}, {"A": {"stimuli": ["tone"], "trials": 8}}, blocks=blocks, schedule=schedule)
    orders = [" ".join(block_names(for_subject(with_trials(design, 4), subject))) for subject in ("p1", "p2", "p3")]
    assert orders == ["rest a b c d", "rest c d a b", "rest a b c d"]


def test_a_list_is_followed_exactly_from_excel_and_from_a_german_csv():
    Path("lists").mkdir()
    rows = [["Block", "Condition", "SOA", "ISI", "Remark"], [1, "AV", 0.1, 2, "é"], [None, "A"], [2, "AV", -0.05, 0.25]]
    book = openpyxl.Workbook()
    for row in [["My list"], *rows]:
        book.active.append(row)
    book.save("lists/sub-01.xlsx")
    lines = [";".join("" if cell is None else str(cell).replace(".", ",") for cell in row) for row in rows]
    Path("lists/sub-01.csv").write_bytes("\r\n".join([*lines, ";;;;"]).encode("cp1252"))
    for suffix in ("xlsx", "csv"):
        own_paradigm({"tone": TONE, "disc": DISC}, SWEPT, schedule={"list": f"lists/sub-{{subject}}.{suffix}"})
        schedule = make_schedule(load_paradigm("mine.toml", subject="01"), 7)
        assert [(t.block, t.condition, round(t.isi, 9)) for t in schedule] == [
            (1, "AV_0.1", 2),
            (1, "A", 0.5),
            (2, "AV_-0.05", 0.25),
        ]
    with pytest.raises(RtmsiError, match=r"sub-02.csv: it is missing"):
        load_paradigm("mine.toml", subject="02")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("condition,soa\nA,\nVA,0.1", "line 3: there is no condition 'VA'"),
        ("condition\nA\nAV", "AV has the factor soa"),
        ("condition,soa\nA,\nAV,100", "no level '100' of soa"),
        ("condition,soa,isi\nA,,500", "isi is in seconds"),
        ("condition,soa,ITI (ms)\nA,,500", "'iti_ms' is not read"),
        ("condition,soa\nA,\nAV,0,1", "more cells than column names"),
        ("condition,soa\nA,\nAV,0.1", "no trial of AV_-0.05"),
        ("trial\nA", "no column 'condition'"),
    ],
)
def test_a_list_in_doubt_is_refused(text, words):
    Path("list.csv").write_text(text)
    with pytest.raises(RtmsiError, match=re.escape(words)):
        own_paradigm({"tone": TONE, "disc": DISC}, SWEPT, schedule={"list": "list.csv"})


SEQUENCE = {"type": "sequence", "of": ["disc"], "rate": 6, "duration": 2}


@pytest.mark.parametrize(
    ("condition", "tables", "words"),
    [
        ({"target": "dot"}, {}, "'dot' is not in this condition"),
        ({"zero": "disc", "target": "tone", "delays": {"tone": [-0.1, 0.1]}}, {}, "can come before the zero"),
        ({"delays": {"disc": [2, 1]}}, {}, "put the smaller number first"),
        ({"delays": {"disc": [1, 2]}}, {"schedule": {"isi": None, "soa": 2}}, "at least the 2.1 s"),
        ({}, {"response": {"feedback": {"miss": "tone"}}}, "Add ends_trial"),
        ({}, {"response": {"ends_trial": True}, "schedule": {"isi": None, "soa": 2}}, "Use isi"),
        ({"place": 3}, {}, "Add pointer = true"),
        ({"stimuli": ["s"]}, {"stimuli": {"s": SEQUENCE | {"of": ["disc", "tone"]}}}, "different senses"),
        ({"stimuli": ["s"]}, {"stimuli": {"s": SEQUENCE | {"rate": 20}}}, "the next step comes after 0.05 s"),
        ({}, {"blocks": {"b": {"conditions": ["A"], "duration": 60}}}, "either its conditions"),
        ({}, {"schedule": {"apart": {"conditions": "A", "by": 2}}}, "need 8 others"),
    ],
)
def test_a_timeline_that_cannot_be_is_refused(condition, tables, words):
    conditions = {"A": {"stimuli": ["tone", "disc"], "trials": 4, "respond": True} | condition}
    stimuli = {"tone": TONE, "disc": DISC} | tables.get("stimuli", {})
    with pytest.raises(RtmsiError, match=re.escape(words)):
        own_paradigm(stimuli, conditions, **{key: table for key, table in tables.items() if key != "stimuli"})


def test_a_cue_at_a_drawn_time_hides_no_race_and_a_drawn_asynchrony_makes_none():
    def pairs(delays):
        conditions = {
            name: {"stimuli": ["cue", *own], "target": own[0], "trials": 4, "respond": True}
            | {"delays": {stimulus: delays[stimulus] for stimulus in own}}
            for name, own in {"A": ["tone"], "V": ["disc"], "AV": ["tone", "disc"]}.items()
        }
        return own_paradigm({"cue": DISC, "tone": TONE, "disc": DISC}, conditions).pairs

    assert pairs({"tone": [1, 2], "disc": [1, 2]}) == [("AV", ("A", "V"), (0, 0))]
    assert pairs({"tone": [1, 2], "disc": [1, 2.5]}) == []


def test_a_videos_sound_is_in_its_place_and_follows_its_file():
    files = [write_video(f"{k}.mp4", [100] * 15, beep_at=at) for k, at in enumerate((0.1, 0.3))]
    design = own_paradigm(
        {"face": {"type": "video", "file": files, "size": 8, "level": 55}}, {"V": {"stimuli": ["face"], "trials": 20}}
    )
    sound = design.stimuli["face-sound"]
    assert [file.silence for file in sound.files] == pytest.approx([0.1, 0.3], abs=0.001)
    assert (sound.level, design.stimuli["face"].duration) == (55, 0.5)
    assert all(trial.items["face"] == trial.items["face-sound"] for trial in make_schedule(design, 1))


def test_a_video_beyond_the_limits_is_refused(monkeypatch):
    def load(file, **keys):
        stimuli = {"face": {"type": "video", "file": file, "size": 8} | keys}
        return own_paradigm(stimuli, {"V": {"stimuli": ["face"], "trials": 1}})

    assert "would skip some" in failures(load(write_video("fast.mp4", [100] * 50, rate=100)))[0]
    with pytest.raises(RtmsiError, match="write sound = false"):
        load(write_video("mute.mp4", [100] * 9, beep_at=None))
    assert not failures(load("mute.mp4", sound=False))
    Path("cut.mp4").write_bytes(Path("fast.mp4").read_bytes()[:2000])
    with pytest.raises(RtmsiError, match="cannot be read as a video"):
        load("cut.mp4")
    monkeypatch.setattr(movies, "MOST_BYTES", 100_000)
    with pytest.raises(RtmsiError, match="once decoded"):
        load("fast.mp4")


def test_each_named_output_has_its_own_ceiling():
    assert "the rig has no output 'speaker-1' for sound" in failures(paradigm("ventriloquism"))[0]
    speakers = {f"speaker-{k}": {"channel": k + 2} for k in (1, 2, 3)}
    assert not failures(paradigm("ventriloquism"), outputs=speakers)
    speakers["speaker-2"]["max_db_spl"] = 55
    assert {text.split(":")[0] for text in failures(paradigm("ventriloquism"), outputs=speakers)} == {
        f"conditions.middle_{level}" for level in (-6, 0, 6)
    }
    names = [f"{hand}-{place}" for hand in ("left", "right") for place in ("finger", "thumb")]
    tactors = {name: {"channel": k, "plays": "touch", "max_amplitude": 0.4} for k, name in enumerate(names, 3)}
    assert "max_amplitude = 0.4" in failures(paradigm("congruency"), outputs=tactors)[0]
    assert not failures(paradigm("congruency"), outputs={name: own | {"gain": 0.8} for name, own in tactors.items()})
