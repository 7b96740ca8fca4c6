"""A person's session as the unit of a group."""

from pathlib import Path

import pytest

from rtmsi.groups.cache import Cache
from rtmsi.groups.cohort import make_cohort
from rtmsi.groups.computing import Computing
from rtmsi.groups.everyone import analyze_everyone
from rtmsi.groups.roster import make_roster, pool_sessions
from rtmsi.groups.units import SubjectSession
from rtmsi.options import Options, TableOptions
from tests.support.making import paradigm
from tests.support.runs import record, write_table


@pytest.fixture
def said():
    return []


@pytest.fixture
def computing(monkeypatch, said):
    monkeypatch.setenv("RTMSI_CACHE", "cache")
    return Computing(cache=Cache(is_on=True), jobs=1, say=said.append)


def cohort_of(paths, computing, pooled=False, left_out=()):
    roster = make_roster(paths, TableOptions(), computing)
    if pooled:
        roster = pool_sessions(roster)
    return make_cohort(analyze_everyone(roster, Options(), TableOptions(), computing), dict(left_out))


def rows(cohort):
    return [(row.subject, row.session, row.seen, row.excluded) for row in cohort.rows]


def test_a_session_is_known_from_a_name_a_folder_or_the_recording(computing):
    design = paradigm(trials=1)
    Path("sub-7/ses-post").mkdir(parents=True)
    paths = [
        record(design, "07", 1),
        record(design, "07", 2, name="sub-07_ses-2_task-x.xdf", visit="5"),
        record(design, "07", 3, name="sub-7/ses-post/run.xdf"),
        record(design, "07", 4, name="monday.xdf", visit="3"),
    ]
    roster = make_roster(paths, TableOptions(), computing)
    assert [roster.recordings[path] for path in paths] == [("07", "1"), ("07", "2"), ("07", "post"), ("07", "3")]
    assert list(pool_sessions(roster).runs()) == [("07", None)]


def test_each_session_is_analysed_cached_and_excluded_apart(computing, said):
    design = paradigm(trials=2)
    first = record(design, "01", 1)
    (alone,) = cohort_of([first], computing).people
    paths = [first, record(design, "01_ses-2", 2), record(design, "01_ses-3", 3, trials=range(1, 1))]
    paths.append(Path("sub-01_ses-4_task-x.xdf"))
    paths[-1].touch()
    cohort = cohort_of(paths, computing, left_out={SubjectSession("01", "2"): "the cap slipped"})
    assert said == ["1 of 3 sessions are unchanged since they were last analysed."]
    assert rows(cohort)[:3] == [
        ("01", "1", 6, None),
        ("01", "2", 6, "the cap slipped"),
        ("01", "3", 0, "no trial could be used"),
    ]
    assert (cohort.rows[3].session, cohort.rows[3].warnings) == ("4", ["unreadable_file"])
    assert [(person.session, person.json) for person in cohort.people] == [("1", alone.json)]
    assert any("01 (session 3)" in alert.message for alert in cohort.warnings)
    assert rows(cohort_of(paths[:2], computing, pooled=True)) == [("01", None, 12, None)]


def test_tables_have_sessions_too_and_a_recording_displaces_only_its_own(computing):
    paths = [write_table("sub-1_ses-1.csv", 1), write_table("sub-01_ses-2.csv", 2, count=20)]
    assert rows(cohort_of(paths, computing)) == [("01", "1", 90, None), ("01", "2", 60, None)]
    assert rows(cohort_of(paths, computing, pooled=True)) == [("01", None, 150, None)]
    paths.append(record(paradigm(trials=2), "01", 1))
    assert rows(cohort_of(paths, computing)) == [("01", "1", 6, None), ("01", "2", 60, None)]
