"""A recording opens, whatever the checks of paradigm and rig files have become since."""

import pytest

import rtmsi
from rtmsi.design.loading.paradigm_file import checked_paradigm
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.settings import RECORDED
from tests.support.making import paradigm
from tests.support.runs import record


@pytest.mark.parametrize(
    ("table", "name", "changes", "message"),
    [
        ("stimuli", "buzz", {"ramp": 5.0}, "half the duration"),
        ("conditions", "V", {"trigger": 1}, "has code 1 too"),
    ],
)
def test_what_a_file_may_not_say_opens_in_a_recording(table, name, changes, message):
    data = paradigm(trials=2).model_dump()
    data[table][name] |= changes
    with pytest.raises(rtmsi.RtmsiError, match=message):
        checked_paradigm(data, "today's file")
    path = record(Paradigm.model_validate(data, context=RECORDED), "1", 1)
    assert [counts["seen"] for counts in rtmsi.analyze(path)["trials"].values()] == [2, 2, 2]
