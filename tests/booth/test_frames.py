"""The frame logic on a virtual clock, judged by what was truly on the screen."""

import numpy as np
import pytest

from rtmsi.booth.screen.refresh import judge_refresh
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.calibration import Calibration, Lag
from rtmsi.devices.responses import Press
from rtmsi.streams.spoilt import why_spoilt
from tests.support.making import paradigm
from tests.support.virtual_booth import VirtualScreen, virtual_booth

RATES = [59.94, 59.97, 60.03, 119.88, 120, 144]
# Light takes 12 ms, sound 3 ms, and the amplifier stamps all of it 30 ms late.
CALIBRATION = Calibration(lags={"screen": Lag(lag_ms=42), "sound": Lag(lag_ms=33)}, trigger=Lag(lag_ms=30))


def design(trials=1, isi=0.3, respond=False, **picture):
    stimuli = {
        "disc": {"type": "disc", "size": 2, **picture},
        "tone": {"type": "tone", "frequency": 500, "duration": 0.05},
    }
    conditions = {"AV": {"stimuli": ["disc", "tone"], "trials": trials, "respond": respond}}
    data = {"format": 1, "name": "frames", "schedule": {"isi": isi}, "stimuli": stimuli, "conditions": conditions}
    return Paradigm.model_validate(data)


def square(frequency):
    return {"frequency": frequency, "shape": "square"}


def frames_of(screen, record, count, lag=0.0):
    """From one refresh before the marker. Off is a dot."""
    levels = screen.shown("disc", round((record.onset - lag - screen.origin) * screen.hz) - 1, count + 2)
    return "".join("." if level is None else f"{level:.0f}" for level in levels)


@pytest.mark.parametrize("hz", [59.94, 59.97, 60, 60.03, 60.2])
@pytest.mark.parametrize(
    ("frequency", "cycle"), [(10, "111000"), (30, "10"), (12, "11100"), (4, "111111110000000"), (7.5, "11110000")]
)
def test_square_flicker_has_the_same_frames_on_either_side_of_60_hz(hz, frequency, cycle):
    screen = VirtualScreen(hz)
    (record,) = virtual_booth(design(duration=2, modulation=square(frequency)), screen)[1]().records
    assert (frames_of(screen, record, 120), record.flags) == (f".{cycle * (120 // len(cycle))}.", ())


def test_long_flicker_keeps_the_frequency_that_is_analysed():
    screen = VirtualScreen(59.94)
    (record,) = virtual_booth(design(duration=60, modulation=square(10)), screen)[1]().records
    light = np.array(list(frames_of(screen, record, 3596).strip(".")), dtype=float)
    waves = light * np.exp(-2j * np.pi * 10 * np.arange(len(light)) / 59.94)
    assert len(light) == 3596
    assert np.ptp(np.angle([part.sum() for part in np.array_split(waves, 30)], deg=True)) < 360 * 10 / 60


@pytest.mark.parametrize("hz", RATES)
@pytest.mark.parametrize(("missed", "late"), [(0, 0), (0.01, 0), (0, 0.02), (0.01, 0.02)])
def test_every_unflagged_trial_has_its_frames_and_its_times(hz, missed, late):
    screen, half = VirtualScreen(hz, missed, late, seed=round(hz * 100)), round(hz) // 12
    booth, run = virtual_booth(design(60, duration=1 / 3, modulation=square(6)), screen, CALIBRATION)
    notebook, intended = run(), f".{('1' * half + '0' * half) * 2}."
    assert notebook.markers == [record.onset for record in notebook.records]
    for record, trigger, sound in zip(notebook.records, booth.triggers, booth.sounds, strict=True):
        frames = frames_of(screen, record, 4 * half, lag=0.042)
        light = screen.time_of(round((record.onset - 0.042) * hz)) + 0.012
        if not record.flags:
            assert frames == intended
            assert [record.onset - 0.030, trigger, sound + 0.003] == pytest.approx([light] * 3, abs=0.0003)
    flagged = sum(bool(record.flags) for record in notebook.records)
    assert flagged < 20 if missed or late else flagged == 0
    assert flagged or not missed


@pytest.mark.parametrize("hz", [59.94, 144])
def test_waking_late_from_a_flip_that_was_on_time_spoils_and_shifts_nothing(hz):
    screen = VirtualScreen(hz, late=0.3, late_s=(0.002, 0.005))
    booth, run = virtual_booth(design(40, duration=0.1), screen)
    records = run().records
    assert not any(record.flags for record in records)
    for times in ([record.onset for record in records], booth.triggers, booth.sounds):
        assert np.abs(np.array(times) - np.rint(np.array(times) * hz) / hz).max() < 0.0003


def test_a_missed_frame_within_a_still_picture_is_no_fault():
    screen = VirtualScreen(60.03, missed=0.01, seed=2)
    records = virtual_booth(design(20, duration=5), screen)[1]().records
    assert [not record.flags for record in records] == [frames_of(screen, r, 300) == f".{'1' * 300}." for r in records]
    assert sum(bool(why_spoilt(record, keep_late=False)) for record in records) <= 2


@pytest.mark.parametrize("hz", [59.94, 60.03, 144])
def test_the_visual_pretest_survives_one_missed_frame_in_a_thousand(hz):
    records = virtual_booth(paradigm("visual-pretest"), VirtualScreen(hz, missed=0.001), late_trials="repeat")[
        1
    ]().records
    assert len(records) == 24
    assert {record.flags for record in records} == {(), ("held_frame",)}


def test_a_long_freeze_does_spoil_a_long_trial():
    screen = VirtualScreen(60)
    _, run = virtual_booth(design(duration=10, modulation=square(4)), screen)
    frozen = [screen.time + 5]
    screen.on_swap = lambda: frozen and screen.time > frozen[0] and screen.wait(frozen.pop() + 0.5)
    assert run().records[0].flags == ("late_frame",)


@pytest.mark.parametrize("slip", [0.004, 0.012])
def test_a_screen_that_leaves_its_grid_is_followed_and_trials_meanwhile_are_flagged(slip):
    screen = VirtualScreen(60)
    booth, run = virtual_booth(design(12, isi=0.1, duration=0.05), screen)
    slipped = screen.time + 2.2

    def on_swap():
        screen.origin = slip * (screen.time > slipped)

    screen.on_swap = on_swap
    records = run().records
    for record, sound in zip(records, booth.sounds, strict=True):
        origin = slip * (record.onset > slipped)
        errors = (np.array([record.onset, sound]) - origin + 1 / 120) % (1 / 60) - 1 / 120
        assert record.flags or np.abs(errors).max() < 0.0005
    assert any(record.flags for record in records)
    assert records[-1].flags == ()


def test_rts_are_from_the_light_and_not_from_the_amplifiers_late_stamp():
    screen = VirtualScreen(120)
    booth, run = virtual_booth(design(duration=0.1, respond=True), screen, CALIBRATION)

    def answer():
        if lit := [refresh for refresh, drawn in screen.changes.items() if drawn]:
            booth.presses, screen.on_swap = [Press("1", True, screen.time_of(lit[0]) + 0.012 + 0.25)], lambda: None

    screen.on_swap = answer
    assert run().records[0].rt == pytest.approx(0.25, abs=0.0003)


def test_a_late_trigger_is_flagged_and_costs_no_trial():
    booth, run = virtual_booth(design(duration=0.1), VirtualScreen(60), late_trials="repeat")
    booth.trigger_delay = 0.003
    assert [(r.flags, r.trigger_delay) for r in run().records] == [(("late_trigger",), pytest.approx(0.003))]


def test_the_patch_is_white_for_the_first_50_ms_of_each_trial_also_without_a_gap():
    screen = VirtualScreen(60)
    records = virtual_booth(design(3, isi=0, duration=1, modulation=square(4)), screen)[1]().records
    lit = [refresh for refresh, is_lit in screen.patch.items() if is_lit]
    assert lit == [round(record.onset * 60) + k for record in records for k in range(3)]


@pytest.mark.parametrize(
    ("hz", "missed", "late", "declared", "status", "words"),
    [
        (59.94, 0, 0, 60, "ok", "59.94 Hz"),
        (360, 0, 0, 360, "ok", "with vsync"),
        (60, 0, 0, 144, "fail", "write screen.refresh_hz = 60.00"),
        (144, 0, 0, 60, "fail", "write screen.refresh_hz = 144.0"),
        (60, 0, 0, 120, "fail", "write screen.refresh_hz = 60.00"),
        (60, 0, 0.35, 60, "warn", "the computer is busy"),
        (120, 0.6, 0.1, 120, "warn", "the computer is busy"),
        (60, 0.2, 0.9, 60, "fail", "Close other programs"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_busy_computer_is_not_taken_for_a_screen_without_vsync(hz, missed, late, declared, status, words, seed):
    screen = VirtualScreen(hz, missed, late, seed=seed)
    check, _ = judge_refresh([screen.swap() for _ in range(round(1.5 * declared))], declared)
    assert (check.status, words in check.detail, "vsync = false" in check.detail) == (status, True, False), check


@pytest.mark.parametrize("drawing", [(0.0005, 0.0005), (0.001, 0.003), (0.004, 0.012)])
def test_flips_that_wait_for_nothing_are_refused(drawing):
    check, _ = judge_refresh(np.cumsum(np.random.default_rng(0).uniform(*drawing, 90)).tolist(), 60)
    assert check.status == "fail"
    assert "not tied to the screen" in check.detail


def test_the_values_of_a_press_reach_its_trial():
    screen = VirtualScreen(60)
    booth, run = virtual_booth(paradigm(trials=1, instructions=""), screen)
    booth.presses = [Press("dial", True, screen.time + k / 4, {"degrees": 12.5}) for k in range(100)]
    assert [record.values for record in run().records] == [{"degrees": 12.5}] * 3
