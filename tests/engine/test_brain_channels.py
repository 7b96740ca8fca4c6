from dataclasses import replace

import numpy as np
import pytest

import rtmsi
from rtmsi.engine.stepwise import is_stepwise
from rtmsi.streams.chunks import Channel
from tests.support.connectors import LENGTH, STEADY, TIMES, Sender, detected_on, kept, pulses, response
from tests.support.making import codes, row

NOISE = np.random.default_rng(1).normal(0, 6, LENGTH)
ALL_KEPT = {"1": 12, "2": 12}


def analyze(sender, **options):
    return rtmsi.analyze(sender.write(), **STEADY, **options)


@pytest.mark.parametrize(
    ("channel", "values"),
    [
        (Channel("triggerStream", "EEG", "code"), pulses(width=1, rest=-1)),
        (Channel("X1", "EEG", "g"), NOISE + response(50)),
        (Channel("Erg1", "EEG", "uV"), NOISE + response(50)),
        (Channel("Right arm", "EMG", "uV"), NOISE + response(50)),
        ("E5", 1e3 * TIMES),
        ("E5", np.floor(TIMES)),
        ("E5", np.arange(LENGTH) % 128),
        ("E5", 300 * pulses()),
        ("E5", 40.0 * (response(1) > 0)),
    ],
    ids=["code", "unit", "name", "type", "clock", "seconds", "counter", "pulses", "photodiode"],
)
def test_what_is_no_brain_channel_is_listed_and_neither_detected_nor_rejects(channel, values):
    found = analyze(Sender([(channel, values)], uv=0))
    assert (detected_on(found), kept(found)) == (set(), ALL_KEPT)
    assert [item["channel"] for item in found["quality"]["left_out"]] == [getattr(channel, "label", channel)]


def test_the_user_overrules_it(command):
    sender = Sender([("E5", 40.0 * (response(1) > 0)), ("Erg1", NOISE)], uv=0)
    assert detected_on(analyze(sender, channels=["E5"])) == {"E5"}
    out = command("analyze", "run.xdf").out
    assert "Left out: moves like a clock or a switch E5" in " ".join(out.split())
    assert "Erg1" in out


def test_real_signals_are_never_stepwise(data):
    for path in [*data.glob("rest/*.edf"), data / "formats/biosemi.bdf", data / "formats/kit-meg.sqd"]:
        raw = rtmsi.read_raw(path).pick(["eeg", "meg"])
        assert not is_stepwise(raw.get_data(stop=round(raw.info["sfreq"])), raw.info["sfreq"]).any(), path


def test_a_contact_may_be_named_like_a_sensor():
    found = analyze(Sender([(Channel("ACC1", "SEEG", "uV"), NOISE + response(9))], uv=0))
    assert detected_on(found) == {"ACC1"}


def test_a_declared_scale_is_applied():
    sender = Sender()
    sender.values = np.round(sender.values * 10)
    sender.stream = replace(sender.stream, channels=tuple(replace(c, scale=0.1) for c in sender.stream.channels))
    found = analyze(sender)
    assert (kept(found), row(found, condition="1", channel="Oz")["amplitude"]) == (ALL_KEPT, pytest.approx(3, rel=0.2))


@pytest.mark.parametrize(
    ("header", "options", "reference", "amplitude"),
    [
        ({"unreferenced": True, "reference": ("EX1", "EX2")}, {"reference": "average"}, "average", 2.25),
        ({"unreferenced": True, "reference": ("Pz", "Fz")}, {}, ["Pz", "Fz"], 3),
        ({}, {"reference": "Cz"}, ["Cz"], 3),
    ],
)
def test_what_all_channels_share_is_no_fault_once_there_is_a_reference(header, options, reference, amplitude):
    sender = Sender(header=header)
    sender.values += (1000 * np.sin(2 * np.pi * 50.05 * TIMES) + 30 * NOISE)[:, None]
    found = analyze(sender, **options)
    assert (kept(found), codes(found), found["quality"]["reference"]) == (ALL_KEPT, set(), reference)
    assert row(found, condition="1", channel="Oz")["amplitude"] == pytest.approx(amplitude, rel=0.2)


def test_an_unreferenced_signal_keeps_its_trials_and_asks_for_a_reference():
    sender = Sender(header={"unreferenced": True, "reference": ("EX1", "EX2")})
    sender.values += 1000 * np.sin(2 * np.pi * 50.05 * TIMES)[:, None]
    found = analyze(sender)
    assert (kept(found), codes(found)) == (ALL_KEPT, {"unreferenced"})


@pytest.mark.parametrize(("named", "alerts"), [(("VREF",), set()), ((), {"flat_channel"})])
def test_a_reference_that_is_sent_along_is_not_flat(named, alerts):
    assert codes(analyze(Sender([("VREF", 0 * TIMES)], header={"reference": named}))) == alerts
