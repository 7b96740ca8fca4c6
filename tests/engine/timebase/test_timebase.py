import numpy as np
import pytest

from rtmsi.engine.timebase.clock import Clock
from rtmsi.engine.timebase.counter import SampleCounter
from rtmsi.engine.timebase.dejitter import Dejitter
from rtmsi.simulate.faults import Fault
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import codes, eeg_stream, fold, foreign_chunks, paradigm, result, row

N = 60_000
TRUE = 5000 + np.arange(N) / 1000.2
rng = np.random.default_rng(0)
STALL = np.where((TRUE > 5020) & (TRUE < 5021.5), 5021.5, TRUE)


def spans(stamps, nominal=1000):
    dejitter = Dejitter(nominal)
    return [*dejitter.push(np.arange(len(stamps)), stamps), *dejitter.finish()]


@pytest.mark.parametrize(
    ("stamps", "nominal", "error"),
    [
        (TRUE, 1000, 1e-6),
        (TRUE, 800, 1e-6),
        (TRUE + 1.7e9, 1000, 1e-5),
        (TRUE + rng.normal(0, 0.003, N), 1000, 2e-4),
        (TRUE + np.repeat(rng.normal(0, 0.003, N // 20), 20), 1000, 1e-3),
        (STALL, 1000, 1e-4),
        (np.where(np.arange(N) == 30_000, np.nan, TRUE), 1000, 1e-4),
        (np.ceil(TRUE / 0.5) * 0.5 - 0.25, 1000, 0.01),
    ],
    ids=["drift", "wrong rate", "unix time", "jitter", "chunk jitter", "late", "wild stamp", "bursts"],
)
def test_late_or_jittery_samples_are_not_lost_ones(stamps, nominal, error):
    found = spans(stamps, nominal)
    assert {span.segment for span in found} == {1}
    assert (found[0].start, found[-1].stop) == (0, N)
    settled = [span.time - TRUE[span.start] - 1.7e9 * (stamps[0] > 1e9) for span in found if span.start > 10_000]
    assert np.abs(settled).max() < error


@pytest.mark.parametrize("lost", [3, 40, 5000])
def test_samples_after_a_loss_keep_their_times(lost):
    kept = np.r_[:20_013, 20_013 + lost : N]
    found = spans(TRUE[kept])
    assert {span.segment for span in found} == {1, 2}
    for span in found:
        assert [span.time, span.at(span.stop - 1)] == pytest.approx(TRUE[kept[[span.start, span.stop - 1]]], abs=1e-6)


def test_offsets_follow_drift_ignore_a_slow_round_trip_and_survive_a_reset():
    clock = Clock()
    for time in range(0, 100, 5):
        clock.add(9000 + time, -8000 - 2e-4 * time + 0.02 * (time == 60))
    assert clock.convert(9099)[0] == pytest.approx(1099 - 2e-4 * 99, abs=1e-6)
    assert not clock.ready(3.0, out_of_patience=False)
    clock.add(4, 1200)
    assert clock.ready(3.0, out_of_patience=False)
    assert clock.convert(3.0)[0] == 1203


def test_a_counter_tells_losses_from_wraps_and_packets():
    def lost(counts):
        found = SampleCounter().lost_before(np.array(counts, dtype=float))
        return found[found > 0].tolist()

    assert lost(np.r_[:100, 101:250, 259:600] % 256) == [1, 9]
    assert lost(np.arange(500) % 100) == lost(np.arange(500) // 12) == []


@pytest.mark.parametrize("counter", [False, True])
def test_a_40_hz_response_keeps_its_phase_through_offset_drift_jitter_and_losses(counter):
    faults = [Fault("loss", start=start) for start in (14.03, 31.17, 48.61, 66.29, 80.5)]
    setup = Setup(2, 1000, effects=Effects(snr=500), faults=faults, drift_ppm=200, jitter=0.003, counter=counter)
    found = result(
        fold(simulated_chunks(paradigm("assr-40hz", 40), setup, clock_offset=5000, clock_ppm=200), reject=False)
    )
    assert row(found, channel="Cz", frequency=40)["phase_concentration"] > 0.99
    expected = [20 + round(fault.start * 1000) * 7 % 41 for fault in faults]
    assert [loss["samples"] for loss in found["quality"]["losses"]] == pytest.approx(expected, abs=0 if counter else 1)
    assert [warning["code"] for warning in found["warnings"]].count("samples_lost") == 5
    assert 1 <= found["trials"]["A"]["rejected"]["samples_lost"] <= 5


def test_a_counter_finds_the_single_lost_sample_that_jitter_hides():
    values = np.column_stack([rng.normal(0, 10, N), np.arange(N)]).astype(np.float32)
    stamps, kept = TRUE - 4900 + rng.normal(0, 0.003, N), np.arange(N) != 30_000
    chunks = foreign_chunks(eeg_stream(["Cz", "Counter"], 1000), values[kept], [(129.9, "x"), (140, "x")], stamps[kept])
    found = result(fold(chunks))
    assert found["quality"]["losses"] == [{"time": pytest.approx(30, abs=0.01), "samples": 1}]
    assert found["trials"]["x"] == {"seen": 2, "kept": 1, "rejected": {"samples_lost": 1}}


@pytest.mark.parametrize("shift", [1.7e9, -1e5])
def test_markers_and_signal_on_different_clocks_are_named(shift):
    values = rng.normal(0, 10, (N, 1))
    found = result(fold(foreign_chunks(eeg_stream(sfreq=1000), values, [(110, "x"), (120, "x")], TRUE + shift)))
    assert "clock_mismatch" in codes(found)
    assert found["trials"]["x"]["kept"] == 0


def test_markers_that_declare_a_rate_are_never_dejittered():
    from dataclasses import replace

    from tests.support.making import MARKERS

    chunks = foreign_chunks(eeg_stream(), rng.normal(0, 10, (5000, 1)), [(103.0, "x"), (104.37, "x"), (111.5, "x")])
    snapshot = fold(replace(chunk, sfreq=1.0) if chunk is MARKERS else chunk for chunk in chunks)
    assert [trial.onset for trial in snapshot.totals.trials] == [103.0, 104.37, 111.5]
