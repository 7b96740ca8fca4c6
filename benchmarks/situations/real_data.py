"""Known effects planted in real EEG, and races built from real people's trials. They need the folder RTMSI_DATA."""

import functools
import math

import mne
import numpy as np
import pandas as pd
from scipy import signal

import rtmsi
from benchmarks.made_up import Recording, shuffled, write_table
from benchmarks.situations.registry import DATA, DETECTED, FIXED_SAMPLE_RACE, VIOLATED, flag, situation
from rtmsi.analyses import analyze_files
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.errors import RtmsiError
from rtmsi.options import Options
from rtmsi.stats.sequential import log_mean
from rtmsi.stats.sphere import dipole_lead_field, fit_sphere
from rtmsi.streams.channels import standard_positions
from tests.support.making import result

SFREQ, TRIALS = 160, 44


@functools.cache
def background(name):
    """Samples × channels in µV, and the fields of 300 dipoles' three directions on them."""
    raw = mne.io.read_raw_edf(DATA / f"rest/{name}.edf", verbose="error")
    known = {label.lower(): place for label, place in standard_positions().items()}
    electrodes = np.array([known[label.strip(".").lower()] for label in raw.ch_names])
    sphere, rng = fit_sphere(electrodes), np.random.default_rng(77)
    points = rng.normal(size=(300, 3))
    points[:, 2] = np.abs(points[:, 2])
    points *= sphere.radius * rng.uniform(0.2, 0.8, (300, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    return raw.get_data().T * 1e6, dipole_lead_field(sphere, electrodes, sphere.centre + points)


BY_CHANNELS = flag("By the real channels alone", "by_channels", "detected")
EYES_OPEN, EYES_CLOSED = "Real 64-channel EEG, eyes open, at 20 Hz", "Real 64-channel EEG, eyes closed, at 10 Hz"


@situation(EYES_OPEN, [DETECTED], 200, name="eyes-open-task", hz=20, snr=0)
@situation(EYES_CLOSED, [DETECTED], 200, name="eyes-closed", hz=10, snr=0)
@situation(
    f"{EYES_OPEN}; two dipoles at SNR 0.1", [DETECTED, BY_CHANNELS], 150, True, name="eyes-open-task", hz=20, snr=0.1
)
@situation(
    f"{EYES_CLOSED}; two dipoles at SNR 0.1", [DETECTED, BY_CHANNELS], 150, True, name="eyes-closed", hz=10, snr=0.1
)
def planted(rng, name, hz, snr):
    """The SNR is one trial's power over the noise, on the real channel where that is best."""
    eeg, fields = background(name)
    room = (len(eeg) / SFREQ - 2) / TRIALS
    recording = Recording(rng, 0.6 + room * np.arange(TRIALS) + rng.uniform(0, room - 1.01, TRIALS), 1, SFREQ)
    recording.times, recording.values = np.arange(len(eeg)) / SFREQ, eeg.copy()
    dipoles = [fields[:, rng.integers(300)] @ rng.normal(size=3) for _ in range(2)]
    pattern = sum(field / np.abs(field).max() * np.exp(2j * np.pi * rng.random()) for field in dipoles)
    windows = eeg[(recording.onsets * SFREQ).astype(int)[:, None] + np.arange(SFREQ)]
    noise = (np.abs(np.fft.rfft(signal.detrend(windows, axis=1), axis=1)[:, hz] * 2 / SFREQ) ** 2).mean(axis=0)
    pattern *= math.sqrt(snr / (np.abs(pattern) ** 2 / noise).max())
    recording.add(lambda t: np.cos(2 * np.pi * hz * t), pattern=pattern.real)
    recording.add(lambda t: -np.sin(2 * np.pi * hz * t), pattern=pattern.imag)
    snapshot = analyze_files([recording.write()], Options(frequencies=[hz], window=(0, 1), reject=False))
    largest = max(log_mean(step.log_evidence) for step in sums_by_condition(snapshot.totals)["x"].steps)
    return result(snapshot) | {"by_channels": {"detected": largest >= math.log(20)}}


@situation("Four trials of 14 s in real EEG, eyes closed, at 8 to 13 Hz", [DETECTED], 300, uv=0)
@situation("Four trials of 14 s in real EEG, eyes closed, with 1 µV at 8 to 13 Hz", [DETECTED], 100, True, uv=1)
def long_trials(rng, uv):
    """The alpha rhythm keeps its phase longer than any other, so it is the hardest test of cutting a trial up."""
    eeg, fields = background("eyes-closed")
    recording = Recording(rng, 0.6 + 14.6 * np.arange(4) + rng.uniform(0, 0.5, 4), 1, SFREQ)
    recording.times, recording.values = np.arange(len(eeg)) / SFREQ, eeg / 2
    hz, field = round(rng.uniform(8, 13), 2), fields[:, rng.integers(300)] @ rng.normal(size=3)
    recording.add(lambda t: uv * np.cos(2 * np.pi * hz * t), span=(0, 14), pattern=field / np.abs(field).max())
    return rtmsi.analyze(recording.write(), frequencies=[hz], window=(0, 14), reject=False)


@functools.cache
def people():
    """Each person's A and V trials in ms."""
    table = pd.read_csv(DATA / "rt/av-detection.csv").fillna({"rt_ms": np.inf})
    return [[own.rt_ms[own.condition == name].to_numpy() for name in "AV"] for _, own in table.groupby("subject")]


@situation("Real people's trials, with AV on their bound: 20 a condition", [VIOLATED, FIXED_SAMPLE_RACE], 1000, n=20)
@situation("Real people's trials, with AV on their bound: 30 a condition", [VIOLATED, FIXED_SAMPLE_RACE], 1000, n=30)
@situation("Real people's trials, with AV on their bound: 300 a condition", [VIOLATED, FIXED_SAMPLE_RACE], 1000, n=300)
@situation(
    "Real people's trials, with AV 40 ms faster than their bound: 30 a condition",
    [VIOLATED, FIXED_SAMPLE_RACE],
    200,
    True,
    n=30,
    gain_ms=40,
)
def on_a_real_bound(rng, n, gain_ms=0):
    a, v = people()[rng.integers(40)]
    both, weights = np.concatenate([a, v]), np.repeat([1 / len(a), 1 / len(v)], [len(a), len(v)])
    order = np.argsort(both)
    av = both[order][np.searchsorted(np.cumsum(weights[order]), rng.random(n))]
    conditions, rts = shuffled(rng, A=n, V=n, AV=n), np.empty(3 * n)
    for name, own in (("A", rng.choice(a, n)), ("V", rng.choice(v, n)), ("AV", av - gain_ms)):
        rts[conditions == name] = own
    try:
        # Drawn with replacement, the longest RT may come several times.
        return rtmsi.race(write_table([(conditions, rts)]), rt_unit="ms", misses="none")
    except RtmsiError as refusal:  # one of these people so rarely sees V that a draw may hold no RT of it
        assert "no RT at all" in str(refusal)
        return {"race": [{"p": None, "reason": str(refusal)}]}
