"""The conclusions are given before the other tests are made, and must be the final ones."""

import pytest

from rtmsi.analyses import run_tests
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import make_setup
from rtmsi.views.json_result import result
from rtmsi.views.monitor_state import MonitorState, RunInfo
from tests.support.making import fold, paradigm

SHORT = {"schedule": {"practice": 0}}


@pytest.mark.parametrize(
    ("name", "trials", "primary"),
    [
        ("av-detection", 24, None),
        ("av-detection", 24, ["additive"]),
        ("av-detection", 24, ["contrasts", "additive:AV:phase_concentration"]),
        ("av-detection", 3, None),
        ("av-passive", 12, None),
        ("avt-oddball", 12, None),
        ("av-mismatch", 60, None),
        ("tour", 14, None),
    ],
)
def test_they_are_those_of_the_whole_analysis(name, trials, primary):
    design = paradigm(name, trials, analysis={"primary": primary}, **SHORT)
    snapshot = fold(simulated_chunks(design, make_setup("strong", (), channels=3, sfreq=150)))
    whole = MonitorState(snapshot, RunInfo(ended=True), run_tests(snapshot.totals))
    tasks = []
    told = []
    staged = MonitorState(snapshot, RunInfo(ended=True)).with_final_tests(
        lambda task, *_: tasks.append(task), lambda found: told.append((found, list(tasks)))
    )
    ((first, done_by_then),) = told
    assert first.questions
    assert first == whole.conclusions
    assert not [task for task in done_by_then if task.startswith(("Time and", "Five-step", "Contrast"))]
    assert result(staged) == result(whole)
