"""The grade of each electrode, from the signal and from impedances."""

from dataclasses import replace

import numpy as np
import pytest

from rtmsi.analyses import analyze_files
from rtmsi.engine.quality.contact import common_cause, contacts
from rtmsi.options import Options
from rtmsi.streams.chunks import Channel, Samples, Stream
from tests.support.making import CountingAmplifier, eeg_stream, fold, foreign_chunks, rig_file, write_xdf

NAMES = ["Fz", "Cz", "Pz", "Oz", "C3", "C4"]


def humming(microvolts, seconds=4, sfreq=500, hz=50, until=np.inf):
    times = np.arange(round(seconds * sfreq)) / sfreq
    hum = np.sqrt(2) * np.sin(2 * np.pi * hz * times) * (times < until)
    return np.random.default_rng(0).normal(0, 5, (len(times), len(microvolts))) + np.outer(hum, microvolts)


def graded(chunks, **settings):
    snapshot = fold(chunks)
    return contacts(snapshot, snapshot.signal.layout, **settings)


@pytest.mark.parametrize(("sfreq", "hz"), [(250, 50), (500, 60), (2048, 50), (5000, 60)])
def test_mains_is_graded_by_its_true_size(sfreq, hz):
    sizes = [0, 3, 11, 25, 100, 400]
    found = graded(foreign_chunks(eeg_stream(NAMES, sfreq), humming(sizes, sfreq=sfreq, hz=hz)))
    assert [contact.grade for contact in found] == ["good", "good", "fair", "poor", "bad", "bad"]
    assert [float(contact.finding.split()[0]) for contact in found[2:]] == pytest.approx(sizes[2:], rel=0.08)


def test_gel_shows_after_one_second_of_signal():
    stream, sizes = eeg_stream(NAMES, 500), [0, 0, 0, 0, 0, 400]
    assert graded(foreign_chunks(stream, humming(sizes, 6.3)))[-1].grade == "bad"
    assert graded(foreign_chunks(stream, humming(sizes, 7.3, until=6.3)))[-1].grade == "good"


def test_where_all_are_faulty_the_reference_is_blamed():
    snapshot = fold(foreign_chunks(eeg_stream(NAMES, 500), humming([300] * 6)))
    assert "ground and the reference" in common_cause(
        contacts(snapshot, snapshot.signal.layout), snapshot.signal.layout
    )


def with_impedances(unit, values, at_the_end=True, hostname=""):
    """Its channels come in another order than the signal's."""
    channels = tuple(Channel(name, "Impedance", unit) for name in reversed(NAMES))
    stream = Stream(3, "amp-impedances", "Impedance", 1.0, "float32", channels, "impedances", hostname=hostname)
    sample = Samples(3, np.array([109.0 if at_the_end else 100.0]), np.array([values[::-1]], np.float32))
    first, *rest = foreign_chunks(eeg_stream(NAMES, 500), humming([0] * 6, 10))
    return [first, stream, *rest, sample] if at_the_end else [first, stream, sample, *rest]


KOHMS = np.array([5, 18, 30, 200, -1, 5])
BY_IMPEDANCE = ["good", "fair", "poor", "bad", "good", "good"]


@pytest.mark.parametrize(("unit", "factor"), [("kohms", 1), ("kΩ", 1), ("Ohm", 1000), ("ohms", 1000), ("MOhm", 0.001)])
def test_impedances_are_matched_by_name_in_any_unit(unit, factor):
    found = graded(with_impedances(unit, KOHMS * factor))
    assert [contact.grade for contact in found] == BY_IMPEDANCE
    assert found[3].finding == "200 kΩ"
    assert [contact.grade for contact in graded(with_impedances(unit, KOHMS * factor), limit=100)][2] == "good"


def test_impedances_in_doubt_grade_nothing():
    for chunks in (
        with_impedances("", KOHMS * 1000),
        with_impedances("kohms", KOHMS, at_the_end=False),
        with_impedances("kohms", KOHMS, hostname="another-booth"),
    ):
        assert {contact.grade for contact in graded(chunks)} == {"good"}
    assert [contact.grade for contact in graded(with_impedances("", KOHMS * 1000), unit_kohms=0.001)] == BY_IMPEDANCE


def test_a_low_impedance_does_not_excuse_a_bad_signal_and_the_headers_are_only_shown():
    channels = [replace(Channel(name, "EEG", "microvolts"), impedance=150.0 - 29 * k) for k, name in enumerate(NAMES)]
    path = write_xdf("cap.xdf", foreign_chunks(eeg_stream(channels, 500), humming([0, 0, 0, 0, 0, 400])))
    snapshot = analyze_files([path], Options())
    found = contacts(snapshot, snapshot.signal.layout)
    assert [contact.grade for contact in found] == [*["good"] * 5, "bad"]
    assert found[0].finding.endswith("150 kΩ")
    assert found[-1].finding.endswith("5.0 kΩ")


def test_check_names_the_worst_channels_and_does_not_fail_on_them(rtmsi):
    def spoil(values, times):
        values[:, 1] += 150 * np.sin(2 * np.pi * 50 * times)
        values[:, 2] = 0

    with CountingAmplifier(eeg_stream(["Cz", "Pz", "Oz", "Counter"], name="gelled"), signal=spoil).running():
        check = rtmsi("check", "--rig", rig_file(amplifier={"stream": "gelled"})).wait(2)  # it has no screen
    (line,) = [line for line in check.out.splitlines() if line.split()[1:2] == ["Channels"]]
    assert line.startswith("warn")
    assert "2 of 3 faulty: Oz flat, Pz 10" in line
