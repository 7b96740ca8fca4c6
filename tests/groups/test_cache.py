"""What the cache must not hold, and what must make it forget."""

import json
import shutil
from pathlib import Path

from rtmsi.groups.cache import Cache
from rtmsi.groups.computing import Computing
from rtmsi.groups.everyone import analyze_everyone
from rtmsi.groups.roster import make_roster, pool_sessions
from rtmsi.options import Options, TableOptions
from tests.support.making import paradigm, write_toml
from tests.support.runs import record

STORED = Path(__file__).parents[1] / "stored/format-1-study/data/sub-01_task-knocks_run-01.xdf"
PLUG_IN = """
from rtmsi.plugin import Analysis, JsonKey

def rows(results):
    import lab_numbers

    return [{"value": lab_numbers.VALUE}]

MINE = Analysis(json=[JsonKey("mine", rows)])
"""


def test_details_and_notes_are_not_cached_and_still_reach_the_group(monkeypatch):
    monkeypatch.setenv("RTMSI_CACHE", "cache")
    Path("cache").mkdir()
    Path("cache/earlier.rtmsi-cache").write_bytes(b"0123\nFictivol, as the first release kept it")
    path = Path(shutil.copy(STORED, "."))
    said = []
    computing = Computing(cache=Cache(is_on=True), jobs=1, say=said.append)
    roster = pool_sessions(make_roster([path], TableOptions(), computing))
    fresh, cached = (analyze_everyone(roster, Options(), TableOptions(), computing).members["01", None] for _ in "12")
    assert said == ["1 of 1 people are unchanged since they were last analysed."]
    assert cached.person.json == fresh.person.json
    assert cached.described.details["medication"] == "Fictivol 5 mg"
    kept = b"".join(entry.read_bytes() for entry in Path("cache").iterdir())
    assert b"knocks" in kept
    assert b"Fictivol" not in kept
    assert b"made-up" not in kept


def test_a_changed_map_is_noticed(command, monkeypatch):
    path = record(paradigm("av-passive", 30), "01", 1, rate=200, channels=2)
    question = {"measure": "erp", "window": [0.1, 0.2], "compare": ["A", "V"], "map": "pilot.json"}
    questions = write_toml("questions.toml", {"questions": {"n2": question}})

    def table(weights):
        Path("pilot.json").write_text(json.dumps({"own_questions": [{"question": "n2", "map": weights}]}))
        command("group", path, "--questions", questions, "--jobs", 1)
        return Path("group.csv").read_text(encoding="utf-8")

    first = table({"Oz": 1, "Cz": 0})
    second = table({"Oz": 0, "Cz": 1})
    monkeypatch.setenv("RTMSI_CACHE", "an empty one")
    assert table({"Oz": 0, "Cz": 1}) == second != first


def test_a_change_in_a_module_that_a_plug_in_imports_is_noticed(rtmsi):
    path = record(paradigm(trials=2), "01", 1)
    Path("mine.py").write_text(PLUG_IN)
    for value in (1.5, 22.5):
        Path("lab_numbers.py").write_text(f"VALUE = {value}\n")
        rtmsi("group", path, "--analysis", "mine.py").wait()
        assert f",value,{value}" in Path("group.csv").read_text(encoding="utf-8")
    assert "1 of 1 people are unchanged" in rtmsi("group", path, "--analysis", "mine.py").wait().err
