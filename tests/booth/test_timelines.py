"""Cues, targets, feedback, backgrounds, rests, sequences and videos, on a virtual clock."""

import itertools

import numpy as np
import pytest

from rtmsi.design.rig.calibration import Calibration, Lag
from rtmsi.devices.responses import Press
from tests.support.making import own_paradigm, write_video
from tests.support.virtual_booth import VirtualScreen, virtual_booth

DISC = {"type": "disc", "size": 2, "duration": 0.1}
TONE = {"type": "tone", "frequency": 500, "duration": 0.05}
LAGS = Calibration(lags={"screen": Lag(lag_ms=42), "sound": Lag(lag_ms=33)}, trigger=Lag(lag_ms=30))


def onsets(screen, stimulus):
    """The times at which it truly came on."""
    first = min(screen.changes)
    is_on = np.array([level is not None for level in screen.shown(stimulus, first, max(screen.changes) - first)])
    return screen.time_of(first + 1 + np.flatnonzero(is_on[1:] & ~is_on[:-1]))


def pressing(booth, stimulus, after, buttons=("space",)):
    """A participant who presses so long after each time that this stimulus is delivered."""
    coming = list(zip(after, buttons * len(after), strict=False))

    def on_event(kind, stamp, fields):
        if kind == "stimulus" and fields["name"] == stimulus and coming:
            delay, button = coming.pop(0)
            booth.presses += [] if delay is None else [Press(button, True, stamp + delay)]

    return on_event


@pytest.mark.parametrize("hz", [59.94, 144])
def test_a_drawn_target_keeps_its_asynchrony_and_counts_its_rt(hz):
    cued = {"stimuli": ["cue", "mark", "dot", "tone"], "zero": "mark", "target": "dot", "trials": 12, "respond": True}
    cued["delays"] = {"cue": [-1.0, -0.5], "dot": [1.5, 9.5], "tone": [1.5, 9.5]}
    design = own_paradigm({"cue": DISC, "mark": DISC, "dot": DISC, "tone": TONE}, {"cued": cued}, schedule={"isi": 1})
    screen = VirtualScreen(hz)
    booth, run = virtual_booth(design, screen, LAGS)
    records = run(pressing(booth, "dot", [0.312] * 12)).records
    cue, mark, dot = (onsets(screen, name) + 0.042 for name in ("cue", "mark", "dot"))
    assert [record.flags for record in records] == [()] * 12
    assert [record.onset for record in records] == pytest.approx(mark, abs=0.0005)
    assert np.add(booth.triggers, 0.03) == pytest.approx(mark, abs=0.0005)
    assert np.add(booth.sounds, 0.033) == pytest.approx(dot, abs=0.0005)
    assert [record.to_target for record in records] == pytest.approx(dot - mark, abs=0.0005)
    assert [record.rt for record in records] == pytest.approx([0.3] * 12, abs=0.0005)
    assert np.ptp(dot - mark) > 4
    assert (mark - cue).min() > 0.49 < 1.01 - np.ptp(mark - cue)


def test_a_press_before_the_target_is_an_anticipation():
    cued = {"stimuli": ["cue", "dot"], "delays": {"dot": 1.5}, "target": "dot", "trials": 3, "respond": True}
    design = own_paradigm({"cue": DISC, "dot": DISC}, {"cued": cued}, schedule={"isi": 1})
    booth, run = virtual_booth(design, VirtualScreen(60))
    records = run(pressing(booth, "cue", [0.4, 1.9, 2.55])).records
    assert [record.rt for record in records] == [pytest.approx(-1.1, abs=0.001), pytest.approx(0.4, abs=0.001), None]


def test_the_answer_ends_the_trial_and_its_feedback_comes_before_the_isi():
    response = {"keys": {"yes": "f", "no": "j"}, "ends_trial": True, "window": [0.1, 2]}
    response["feedback"] = {"wrong": "red", "miss": "slow", "early": "soon"}
    conditions = {"ask": {"stimuli": ["dot"], "trials": 5, "respond": True, "correct": "yes"}}
    design = own_paradigm(dict.fromkeys(["dot", "red", "slow", "soon"], DISC), conditions, response=response)
    screen = VirtualScreen(60)
    booth, run = virtual_booth(design, screen)
    run(pressing(booth, "dot", [0.7, 1.2, None, 0.05, 0.7], ("f", "j", "f", "f", "f")))
    dot, (red,), (slow,), (soon,) = (onsets(screen, name) for name in ("dot", "red", "slow", "soon"))
    assert dot[1] - dot[0] == pytest.approx(0.7 + 0.5, abs=0.01)
    assert [red - dot[1], slow - dot[2], soon - dot[3]] == pytest.approx([1.3, 2.13, 0.21], abs=0.04)
    assert dot[2:] - [red, slow, soon] == pytest.approx([0.1 + 0.5] * 3, abs=0.01)


def test_blocks_have_their_own_background_and_timing_and_a_rest_is_reported_in_parts():
    stimuli = {"tone": TONE, "mask": {"type": "noise", "duration": 5}, "frame": DISC}
    blocks = {"quiet": {"duration": 6}, "task": {"conditions": ["A"], "background": ["mask", "frame"], "soa": 2}}
    design = own_paradigm(stimuli, {"A": {"stimuli": ["tone"], "trials": 3}}, blocks=blocks)
    screen = VirtualScreen(60)
    booth, run = virtual_booth(design, screen)

    def go_on(kind, stamp, fields):
        if kind == "progress" and fields["state"] == "waiting":
            booth.presses.append(Press("space", True, screen.time + 0.6))

    notebook = run(go_on)
    parts = [(stamp, fields["left"]) for kind, stamp, fields in notebook.events if kind == "rest"]
    assert np.diff(parts, axis=0) == pytest.approx(np.array([[2, -1], [2, -1]]))
    assert np.diff(booth.sounds) == pytest.approx([2, 2])
    (began, _), (ended, _) = booth.loops[-2:]
    assert [names for _, names in booth.loops[-2:]] == [("mask", "frame"), ()]
    assert began + 1 < booth.sounds[0] < booth.sounds[-1] + 0.5 < ended
    assert onsets(screen, "frame") == pytest.approx([began], abs=0.04)


@pytest.mark.parametrize("hz", [59.94, 120])
def test_each_step_of_a_sequence_draws_anew_and_keeps_the_rate(hz):
    stimuli = {name: {"type": "text", "text": [f"{name}{k}" for k in range(9)], "duration": 0.1} for name in "ab"}
    stimuli["stream"] = {"type": "sequence", "of": ["a", "a", "a", "a", "b"], "rate": 6, "duration": 30}
    screen = VirtualScreen(hz)
    notebook = virtual_booth(own_paradigm(stimuli, {"S": {"stimuli": ["stream"], "trials": 1}}), screen)[1]()
    (record,) = notebook.records
    assert (record.flags, list(record.onsets)) == ((), ["stream"])
    assert onsets(screen, "b") - record.onset == pytest.approx((4 + 5 * np.arange(36)) / 6, abs=0.51 / hz)
    assert len(onsets(screen, "a")) == 144
    items = [fields["item"] for kind, _, fields in notebook.events if kind == "stimulus"]
    assert sorted(items[4::5]) == sorted([f"b{k}" for k in range(9)] * 4)
    assert all(one != other for one, other in itertools.pairwise(items))


@pytest.mark.parametrize(("hz", "rate"), [(59.94, 30), (60, 25), (144, 30)])
def test_a_video_keeps_step_with_its_sound_and_a_dropped_frame_is_flagged(hz, rate):
    stimuli = {"face": {"type": "video", "file": write_video("clip.mp4", [200] * rate, rate), "size": 8}}
    design = own_paradigm(stimuli, {"V": {"stimuli": ["face"], "delays": {"face-sound": -0.1}, "trials": 12}})
    screen = VirtualScreen(hz, missed=0.6 / hz, seed=1)
    booth, run = virtual_booth(design, screen)
    kinds = set()
    for record, sound in zip(run().records, booth.sounds, strict=True):
        first = round((sound + 0.1) * hz)
        frames = screen.shown("face", first, round(hz))
        starts = [frames.index(k) / hz if k in frames else np.inf for k in range(rate)]
        is_whole = np.abs(starts - np.arange(rate) / rate).max() < 0.56 / hz
        assert is_whole or record.flags
        assert record.flags or screen.time_of(first) == pytest.approx(sound + 0.1, abs=0.0005)
        kinds.add((bool(is_whole), bool(record.flags)))
    assert kinds >= {(True, False), (False, True)}
