"""The steps that mend a trial where it would have been rejected."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import rtmsi
from benchmarks.made_up import hump
from rtmsi.analyses import run_tests
from rtmsi.analyses.evoked.running import averages
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.scalp import make_scalp
from rtmsi.simulate.setup import EFFECTS, Setup
from rtmsi.stats.sphere import directions_on_head
from rtmsi.stats.splines import spline_kernel, spline_weights
from rtmsi.views.methods import methods
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.traces import traces
from tests.support.making import eeg_stream, fold, foreign_chunks, paradigm, result, start_engine, write_xdf

SCALP = make_scalp(32)
LABELS = [channel.label for channel in SCALP.channels]
ONSETS = 3 + 1.5 * np.arange(60)
TIMES = np.arange(96 * 250) / 250


def background(channels=32):
    rng = np.random.default_rng(0)
    return rng.normal(0, 2, (len(TIMES), 48)) @ SCALP.background[:, :channels] + rng.normal(
        0, 1, (len(TIMES), channels)
    )


def at_onsets(centre, width, onsets=ONSETS):
    return sum(hump(TIMES, onset + centre, width) for onset in onsets)


def cleaned(labels, values, **options):
    chunks = foreign_chunks(eeg_stream(labels), values, [(100 + onset, "x") for onset in ONSETS])
    return fold(chunks, **{"cleaning": "standard"} | options)


def erp(snapshot, label, time):
    average = averages(snapshot.totals)["x"]
    return float(np.interp(time, average.times, average.mean[snapshot.totals.layout.names.index(label)]))


def kept(snapshot):
    return sum(not trial.rejected for trial in snapshot.totals.trials)


def with_blinks(values, pattern):
    return values + np.outer(250 * at_onsets(0.25, 0.06, ONSETS[3::2]), pattern)


@pytest.mark.parametrize("cap", ["named", "unnamed", "with EOG", "Fp1 and EOG"])
def test_blinks_are_subtracted_and_the_response_stays(cap):
    values = with_blinks(background(), SCALP.patterns["blink"]) + np.outer(
        5 * at_onsets(0.1, 0.02), SCALP.patterns["light"]
    )
    labels = [f"E{k}" for k in range(32)] if cap == "unnamed" else LABELS
    front, back = labels[LABELS.index("Fp1")], labels[0]
    if "EOG" in cap:
        values, labels = np.column_stack([values, with_blinks(background(1), [1.5])]), [*labels, "VEOG"]
    if cap == "Fp1 and EOG":
        values, labels = values[:, [0, 4, 32]], ["Oz", "Fp1", "VEOG"]
    snapshot = cleaned(labels, values)
    assert kept(snapshot) >= 57
    assert abs(erp(snapshot, front, 0.25)) < 2
    assert erp(snapshot, back, 0.1) == pytest.approx(5 * SCALP.patterns["light"][0], abs=1)
    assert "subtraction of blinks" in methods(MonitorState(snapshot))["Preprocessing"]


def test_on_few_electrodes_blinks_are_rejected_and_the_methods_claim_no_correction():
    snapshot = cleaned(LABELS[:6], with_blinks(background(), SCALP.patterns["blink"])[:, :6])
    assert kept(snapshot) == 31
    assert "subtraction of blinks" not in methods(MonitorState(snapshot))["Preprocessing"]


def test_without_the_cleaning_those_trials_are_lost():
    assert kept(cleaned(LABELS, with_blinks(background(), SCALP.patterns["blink"]), cleaning="paper")) == 31


def test_pops_and_large_responses_are_not_taken_for_blinks():
    values = background() + np.outer(120 * at_onsets(0.25, 0.05), SCALP.patterns["light"])
    values[:, 4] += 150 * at_onsets(0.25, 0.05, ONSETS[::7])
    snapshot = cleaned(LABELS, values)
    assert erp(snapshot, "Oz", 0.25) == pytest.approx(120 * SCALP.patterns["light"][0], abs=3)
    assert "blinks" not in methods(MonitorState(snapshot))["Preprocessing"]


@pytest.mark.parametrize("channels", [(), ("Cz",)])
@pytest.mark.parametrize("fault", ["flat", "pops", "nan"])
def test_a_bad_channel_is_interpolated(fault, channels):
    values = background() + np.outer(10 * at_onsets(0.1, 0.02), SCALP.patterns["sound"])
    values[:, 1] = {"flat": 7.0, "pops": values[:, 1] + 900 * at_onsets(0.1, 0.03, ONSETS[::2]), "nan": np.nan}[fault]
    snapshot = cleaned(LABELS, values, channels=channels)
    assert kept(snapshot) == 60
    assert erp(snapshot, "Cz", 0.1) == pytest.approx(10 * SCALP.patterns["sound"][1], abs=1.2)


def test_a_trial_with_many_bad_channels_is_still_rejected():
    values = background()
    values[:, 8:14] += 900 * at_onsets(0.1, 0.005, ONSETS[:1])[:, None]
    assert kept(cleaned(LABELS, values)) == 59


def test_the_splines_are_mnes():
    info = mne.create_info(LABELS, 100, "eeg")
    directions = directions_on_head(SCALP.places)
    places = dict(zip(LABELS, 0.09 * directions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))["bads"] = LABELS[:2]
    data = background()[:5].T
    expected = mne.EvokedArray(data.copy(), info).interpolate_bads(origin=(0, 0, 0), verbose="error").data[:2]
    kernel = spline_kernel(directions)
    assert spline_weights(kernel[2:, 2:], kernel[:2, 2:]) @ data[2:] == pytest.approx(expected, abs=1e-4)


def test_noisy_trials_count_for_less():
    values = background(4)
    noisy = at_onsets(0.2, 0.3, ONSETS[10::5])[:, None] * np.random.default_rng(1).normal(0, 25, values.shape)
    weighted, plain = (cleaned(LABELS[:4], values + noisy, cleaning=kind) for kind in ("standard", "paper"))
    assert kept(weighted) == kept(plain) == 60
    assert averages(weighted.totals)["x"].mean.std() < 0.5 * averages(plain.totals)["x"].mean.std()


def test_limits_can_be_judged_after_the_reference():
    chunks = list(
        simulated_chunks(paradigm("av-detection", 6, analysis={"preprocess": {"reference": "average"}}), Setup(8, 200))
    )
    for chunk in chunks:
        if getattr(chunk, "stream", None) == 10 and hasattr(chunk, "values"):
            chunk.values[:, :8] += 300 * np.sin(2 * np.pi * 7 * chunk.stamps)[:, None].astype(np.float32)
    assert kept(fold(chunks)) >= 14
    assert kept(fold(chunks, cleaning="paper")) == 0


def test_the_signal_view_shows_raw_or_cleaned():
    values = with_blinks(background(), SCALP.patterns["blink"])
    snapshot = cleaned(LABELS, values)
    raw, clean = (traces(snapshot, {"span": "10", "cleaned": on}, None)["traces"]["rows"][4]["values"] for on in "01")
    assert np.ptp(clean) < np.ptp(raw) / 3


def test_live_equals_replay_with_the_cleaning_on():
    """A live run is looked at after every chunk, and its page previews the cleaning."""
    setup = Setup(20, 200, 3, replace(EFFECTS["realistic"], interaction_uv=8))
    design = paradigm("av-detection", 14, analysis={"time_frequency": None, "bootstrap": None})
    engine, chunks = start_engine(simulated_chunks(design, setup))
    for k, chunk in enumerate(chunks):
        engine.feed(chunk)
        if k % 25 == 0:
            traces(engine.snapshot(), {"cleaned": "1"}, None)
    engine.finish()
    engine.conclude()
    live = result(engine.snapshot(), run_tests(engine.snapshot().totals))
    replayed = rtmsi.analyze(write_xdf("run.xdf", chunks))
    assert "subtraction of blinks" in methods(MonitorState(engine.snapshot()))["Preprocessing"]
    for key in ("trials", "additive", "contrasts", "questions"):
        assert live[key] == replayed[key]


def test_a_file_with_no_paradigm_is_mended_by_default():
    snapshot = cleaned(LABELS, with_blinks(background(), SCALP.patterns["blink"]), cleaning=None)
    assert kept(snapshot) >= 57
    assert abs(erp(snapshot, "Fp1", 0.25)) < 2


def test_a_channel_that_was_not_chosen_neither_rejects_nor_gets_in():
    values = with_blinks(background(), SCALP.patterns["blink"])[:, :12]
    clean = cleaned(LABELS[:12], values, cleaning=None, channels=["Cz"])
    values[:, 9] += 900 * at_onsets(0.1, 0.005, ONSETS[10::2])
    popping = cleaned(LABELS[:12], values, cleaning=None, channels=["Cz"])
    assert kept(popping) == kept(clean) >= 57
    assert erp(popping, "Cz", 0.1) == pytest.approx(erp(clean, "Cz", 0.1), abs=0.5)


@pytest.mark.parametrize("cleaning", [None, "standard"])
def test_a_headbands_real_p3_stays_whole(data, cleaning):
    asked = {"p3": {"measure": "erp", "compare": ["2", "1"], "window": [0.34, 0.36], "region": "ear"}}
    files = sorted(data.glob("erp/p300*"))
    found = rtmsi.analyze(files, band=(1, 30), questions=asked, regions={"ear": ["TP10"]}, cleaning=cleaning)
    assert found["questions"][0]["estimate"] == pytest.approx(-4.4, abs=0.5)  # at its peak
