from pathlib import Path

import numpy as np
import pytest

import rtmsi
from rtmsi.booth.checks.design import check_design
from rtmsi.booth.staircases import Staircases, step_of
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import load_rig
from rtmsi.design.staircases import staircase_levels
from rtmsi.design.thresholds import Threshold, add_thresholds
from rtmsi.errors import RtmsiError
from rtmsi.session.run_files import resume_point
from rtmsi.session.thresholds import with_thresholds
from rtmsi.simulate import perception
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.participant import Participant, Reaction
from rtmsi.simulate.setup import Setup
from rtmsi.streams.chunks import Samples
from rtmsi.streams.protocol import Session, TrialRecord, decode
from tests.support.making import fold, paradigm, result, rig_file, row, write_xdf
from tests.support.virtual_booth import VirtualScreen, virtual_booth

HEARING = {"conditions": {"V": None}, "staircases": {"seeing": None}, "schedule": {"practice": 0}, "instructions": ""}


def measured(design):
    return result(fold(simulated_chunks(design, Setup(1, 100))))


def test_the_example_recovers_both_thresholds_of_the_simulated_observer():
    found = measured(paradigm("thresholds"))
    for name, output in (("hearing", "sound"), ("seeing", "screen")):
        own = row(found, "thresholds", staircase=name)
        assert own["threshold_ci"][0] < perception.THRESHOLDS[output] < own["threshold_ci"][1]
        assert (own["n"], own["reason"]) == (50, None)
    assert np.ptp(row(found, "thresholds", staircase="hearing")["threshold_ci"]) < 5
    assert "not_responding" not in str(found["warnings"])


@pytest.mark.parametrize(("true", "reason"), [(75, "too weak"), (0, "too strong"), (None, "guessing")])
def test_a_threshold_that_was_not_found_says_why(true, reason, monkeypatch):
    if true is None:
        monkeypatch.setattr(Participant, "react", lambda _, trial, *__: Reaction(0.4) if trial % 2 else None)
    monkeypatch.setitem(perception.THRESHOLDS, "sound", true or 0)
    assert measured(paradigm("thresholds", 20, **HEARING))["thresholds"][0]["reason"].startswith(reason)


def test_a_resumed_staircase_goes_on_where_it_was():
    design = paradigm("thresholds", 12, **HEARING)
    chunks = list(simulated_chunks(design, Setup(1, 100)))
    places = [
        k
        for k, c in enumerate(chunks)
        if isinstance(c, Samples) and '"condition": "A", "scheduled' in str(c.values[0, 0])
    ]
    write_xdf("sub-1_task-thresholds_run-01.xdf", chunks[: places[8]])
    point = resume_point(Path(), "1", design, load_rig("desktop"))
    session = Session(subject="1", seed=1, paradigm=design, rig=load_rig("desktop"), staircase_steps=point.steps)
    staircases = Staircases(Session.model_validate_json(session.model_dump_json()))
    staircases.close()
    assert len(point.steps["hearing"]) == 8
    assert staircases.intensity("hearing", practice=False) == decode(chunks[places[8]].values[0, 0])["intensity"]
    assert rtmsi.analyze("sub-1_task-thresholds_run-01.xdf")["thresholds"][0]["reason"].startswith("not yet")


def test_for_someone_who_hears_nothing_it_stops_at_its_top_and_a_top_over_the_ceiling_is_refused():
    # The next trial is due before the last one's response window has closed, and must wait for it.
    booth, run = virtual_booth(
        paradigm("thresholds", 9, **HEARING | {"schedule": {"practice": 0, "isi": 0.2}}), VirtualScreen(60)
    )
    levels = [record.intensity for record in run().records if record.intensity]
    booth.staircases.close()
    assert levels[0] < levels[1] < max(levels) == 60
    assert [60 + 20 * np.log10(draws["knock"].gain) for draws in booth.draws if draws] == pytest.approx(levels)
    loud = paradigm("thresholds", staircases={"hearing": {"range": [10, 88]}})
    assert (
        "ceiling, sound.max_db_spl = 85. Lower the top of staircases.hearing.range"
        in check_design(loud, load_rig("desktop"), Calibration())[0].detail
    )


def test_a_spoiled_trial_or_practice_moves_nothing():
    session = Session(subject="1", seed=1, paradigm=paradigm("thresholds"), rig=load_rig("desktop"))
    record = TrialRecord(trial=1, block=1, condition="A", scheduled=0, onset=0, rt=0.05, intensity=30)
    assert step_of(record, session) == ("hearing", 30, False)  # too early to be a response to it
    for change in ({"block": 0}, {"flags": ("late_sound",)}):
        assert step_of(record.model_copy(update=change), session) is None


def test_it_tries_only_what_the_screen_or_the_stimulator_can_deliver():
    rig = load_rig(rig_file(devices={"box": {"driver": "stimulator", "port": "COM1"}}))
    grey = (128 / 255) ** 2.2
    pixels = 255 * (grey + np.array(staircase_levels(paradigm("thresholds"), "seeing", rig)) * (1 - grey)) ** (1 / 2.2)
    assert pixels[:4] == pytest.approx([129, 130, 131, 132])
    touch = {"disc": {"type": "vibration", "size": None, "position": None}}
    levels = staircase_levels(paradigm("thresholds", stimuli=touch), "seeing", rig)
    assert 255 * np.array(levels[:3]) == pytest.approx([1, 2, 3])


def test_a_later_paradigm_takes_the_latest_threshold_and_never_passes_a_limit():
    design, path = paradigm("inverse-effectiveness"), Path("sub-1_thresholds.toml")

    def resolved(**thresholds):
        outputs = {"hearing": "sound", "seeing": "screen"}
        add_thresholds(path, [Threshold(staircase=n, output=outputs[n], threshold=t) for n, t in thresholds.items()])
        return with_thresholds(design, Path(), "1", Calibration())

    with pytest.raises(RtmsiError, match="needs the threshold 'seeing' of subject 1"):
        resolved(hearing=20)
    found = resolved(hearing=25, seeing=0.02).stimuli
    assert (found["knock_10"].level, found["disc_20"].contrast) == pytest.approx((35, 0.2))
    assert "Lower above_threshold" in check_design(resolved(hearing=70), load_rig("desktop"), Calibration())[0].detail
    with pytest.raises(RtmsiError, match=r"20 dB above this subject's threshold is a contrast of 1.5"):
        resolved(seeing=0.15)
    with pytest.raises(RtmsiError, match=r"stimuli.knock: above_threshold sets its level"):
        paradigm("inverse-effectiveness", stimuli={"knock": {"level": 60}})
