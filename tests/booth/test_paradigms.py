"""Each shipped paradigm through the real presenter, judged by what the sound server and the screen received."""

import threading
import time

import numpy as np
import pytest
from scipy import signal

from rtmsi.design.rig.calibration import Calibration, Lag, SoundLevel, save_calibration
from rtmsi.design.stimuli.noise import Noise
from rtmsi.design.stimuli.vibration import Vibration
from rtmsi.timing import now
from tests.support.desktop import RATE, WIDTH, sounds
from tests.support.making import PAPERS, events, load, paradigm, paradigm_data, rig_file, write_toml
from tests.support.programs import only

FULL_SCALE_DB = 94
LAGS_MS = {"screen": 12, "sound": 3, "touch": 25}


def phasor(values, times, frequency):
    """The swing at this frequency over the mean, and its lag, by least squares."""
    angle = 2 * np.pi * frequency * times
    mean, cosine, sine = np.linalg.lstsq(np.column_stack([angle**0, np.cos(angle), np.sin(angle)]), values)[0]
    return np.hypot(cosine, sine) / mean, np.degrees(np.arctan2(sine, cosine))


def assert_delivered(wave, stimulus):
    times, pulse = np.arange(len(wave)) / RATE, round(stimulus.duration * RATE)
    assert len(wave) / RATE == pytest.approx(stimulus.length, abs=0.0003)
    if stimulus.pulses == 2:
        assert not wave[pulse + 5 : -pulse - 5].any()
    frequencies, power = signal.welch(wave[:pulse], RATE, nperseg=min(pulse - 20, RATE // 5))
    noise, modulation = isinstance(stimulus, Noise), stimulus.modulation
    if not noise:
        assert frequencies[power.argmax()] == pytest.approx(stimulus.frequency, abs=frequencies[1])
    elif stimulus.duration > 1:
        low, high = stimulus.band
        assert power[(frequencies > 0.85 * low) & (frequencies < 1.05 * high)].sum() > 0.995 * power.sum()
        inside = (frequencies > 1.2 * low) & (frequencies < 0.9 * high)
        slope = np.polyfit(np.log(frequencies[inside]), np.log(power[inside]), 1)[0]
        assert slope == pytest.approx(-1 if stimulus.spectrum == "pink" else 0, abs=0.15)

    ramp = round(stimulus.ramp * RATE)
    depth = modulation.depth if modulation else 0
    # The mean square of a cos² ramp is 3/8, and that of a modulated envelope follows from its depth.
    share = (1 - 1.25 * ramp / pulse) * ((1 - depth / 2) ** 2 + depth**2 / 8)
    rms = np.sqrt(np.mean(wave[:pulse] ** 2) / share)
    if isinstance(stimulus, Vibration):
        assert rms * np.sqrt(2) == pytest.approx(stimulus.amplitude, rel=0.02)
    else:
        assert FULL_SCALE_DB + 20 * np.log10(rms * np.sqrt(2)) == pytest.approx(
            stimulus.level, abs=0.9 if noise else 0.15
        )
    if ramp:
        gate = np.sin(np.pi / 2 * (np.arange(ramp) + 3) / ramp).clip(0) ** 2
        for edge in (wave[:ramp], wave[: -ramp - 1 : -1]):
            assert (np.abs(edge)[:-4] <= gate[:-4] * rms * (4.3 if noise else 1.45) + 1e-7).all()
    if modulation:
        swing, lag = phasor(np.abs(signal.hilbert(wave))[ramp:-ramp], times[ramp:-ramp], modulation.frequency)
        assert 2 * swing / (1 + swing) == pytest.approx(depth, abs=0.05 if noise else 0.01)
        assert lag == pytest.approx(modulation.phase, abs=9 if noise else 2)


# Between them, these have sound, light and touch, as pulses and as steady stimuli.
IN_EVERY_RUN = ("at-steady-state",)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in IN_EVERY_RUN)) for name in PAPERS]
)
def test_what_is_delivered(name, rtmsi, desktop):
    # Only the waiting is shortened.
    isi = 0.25 + 0.1 * max(stimulus.length for stimulus in paradigm(name).used.values())
    schedule = {"isi": isi, "soa": None, "practice": 0, "order": "mixed", "blocks": 1}
    changes = {"instructions": "Ready?", "schedule": schedule}
    design = paradigm(name, **changes)
    rig = rig_file(sound={"touch_channels": [3, 4]})
    lags = {output: Lag(lag_ms=lag) for output, lag in LAGS_MS.items()}
    save_calibration(Calibration(lags=lags, level=SoundLevel(full_scale_db_spl=FULL_SCALE_DB)), rig)
    file = write_toml("design.toml", paradigm_data(name, **changes))
    run = rtmsi("run", file, "--rig", rig, "--subject", "1", "--trials", 1, "--seed", 3, env=desktop.env)
    run.until_state("Waiting")
    channels = 4 if "touch" in design.outputs else 2 * ("sound" in design.outputs)
    seen, watching = [], True

    def watch():
        while watching:
            seen.append((now(), desktop.pixels[:, WIDTH // 2 + 10, 0].copy()))
            time.sleep(0.004)

    watcher = threading.Thread(target=watch)
    with desktop.listening(channels) as heard:
        watcher.start()
        run.act("resume")
        run.wait()
        watching = False
        watcher.join()

    trials = events(only("data/*.xdf"), "trial")
    assert sorted(trial["condition"] for trial in trials) == sorted(design.conditions)
    assert [text for (text,) in load(only("data/*.xdf"))["rtmsi-markers"]["time_series"]] == [
        t["condition"] for t in trials
    ]
    starts = {}
    for column in range(channels):
        output, side = ("sound", "touch")[column // 2], ("left", "right")[column % 2]
        parts = [(t["trial"], p.stimulus) for t in trials for p in design.parts(t["condition"], output)]
        parts = [(number, stimulus) for number, stimulus in parts if stimulus.side in (side, "both")]
        played = sounds(heard[0][:, column], [stimulus.length for _, stimulus in parts])
        for (number, stimulus), (start, wave) in zip(parts, played, strict=True):
            assert_delivered(wave, stimulus)
            starts.setdefault(number, {})[output] = start / RATE * 1000
    for start in (start for start in starts.values() if len(start) == 2):
        assert start["sound"] + LAGS_MS["sound"] == pytest.approx(start["touch"] + LAGS_MS["touch"], abs=0.1)

    times, columns = np.array([time for time, _ in seen]), np.array([column for _, column in seen])
    for trial in trials:
        for _, shape, _ in design.parts(trial["condition"], "screen"):
            if shape.modulation and shape.duration > 3:
                since = times - (trial["scheduled"] - LAGS_MS["screen"] / 1000)
                during = (since > 0.1) & (since < shape.duration - 0.1)
                lit = (columns[during] > 200).sum(axis=1)
                swing, lag = phasor(lit, since[during], shape.modulation.frequency)
                # A frame stays up until the next, which delays a smooth wave by half a frame.
                lag -= 360 * shape.modulation.frequency / 120
                assert swing == pytest.approx(1 / 3 if shape.modulate == "height" else 4 / np.pi, rel=0.15)
                wanted = shape.modulation.phase + 90 * (shape.modulation.shape == "square")
                assert abs((lag - wanted + 180) % 360 - 180) < 25
