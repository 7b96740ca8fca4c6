from dataclasses import replace

import numpy as np
import pytest

import rtmsi
from rtmsi.streams.chunks import Channel, Offset, Samples
from rtmsi.streams.header import header_xml
from tests.support.connectors import CODES, SFREQ, START, STEADY, TIMES, Sender, detected_on, kept, marks, pulses, seen
from tests.support.making import MARKERS, codes, row, write_xdf

BOTH = {"A": 12, "B": 12}
EVENTS = {"1": "A", "2": "B"}


def analyze(sender, **options):
    return rtmsi.analyze(sender.write(), **options)


@pytest.mark.parametrize(
    "spelling",
    ["{}", "{}.0", "{}.000e+00", "S  {}", "Stimulus/S{:3}", "mk7=S  {}", "Comment/{}", '{{"code": {}}}', " {} "],
)
def test_a_code_matches_however_it_is_spelt(spelling):
    assert seen(analyze(Sender(markers=marks([spelling.format(code) for code in CODES])), events=EVENTS)) == BOTH


def test_brainvisions_stimuli_and_responses_share_their_numbers():
    sender = Sender(markers=marks([f"Stimulus/S{code:3}" for code in CODES]) + marks("Response/R  1", 0.3))
    found = analyze(sender, events=EVENTS, responses="1")
    assert (seen(found), row(found, "behaviour", condition="A")["hits"]) == (BOTH, 12)


@pytest.mark.parametrize(("name", "width"), [("marks", 0.01), ("actiCHampMarkers-1", 0.29)])
def test_the_end_of_a_pulse_is_no_trial(name, width):
    markers = marks() + marks(0, width) + marks(8, 0.3) + marks(0, 0.31)
    found = analyze(Sender(markers=markers, marker_stream=replace(MARKERS, name=name)), responses="8")
    assert [(item["condition"], item["hits"]) for item in found["behaviour"]] == [("1", 12), ("2", 12)]


def test_0_can_be_a_condition():
    assert seen(analyze(Sender(markers=marks(CODES - 1)))) == {"0": 12, "1": 12}


@pytest.mark.parametrize("responses", [["257", "258"], ["256"]])
def test_a_button_while_the_code_is_held(responses):
    line = pulses(width=250) + pulses(256, 25, delay=75)
    found = analyze(Sender([("Trig1", line)], markers=[]), events=EVENTS, responses=responses)
    assert (seen(found), row(found, "behaviour", condition="B")["median_rt_ms"]) == (BOTH, pytest.approx(300))


def test_a_filtered_trigger_channel_and_a_stuck_line_are_named():
    filtered = np.convolve(pulses(), [0.2, 0.7, 0.1], "same")
    assert "trigger_filtered" in codes(analyze(Sender([("Trig1", filtered)], markers=[])))
    found = analyze(Sender([("Trig1", pulses() + 8)], markers=[]), events=EVENTS)
    assert (seen(found), codes(found)) == (BOTH, {"trigger_rest"})


def shaped(rows, labels, **header):
    stream = replace(MARKERS, channels=tuple(map(Channel, labels)), **header)
    return Sender(markers=[(time, rows[int(code) - 1]) for time, code in marks()], marker_stream=stream)


@pytest.mark.parametrize(
    "sender",
    [
        shaped([[-1, 0], [0, 0.5]], "AB", type="annotations", format="float32"),
        shaped([[1, 0], [0, 1]], "AB", format="float32"),
        shaped([["", "A"], ["", "B"]], "xy", sfreq=1000.0),
    ],
    ids=["mne-lsl", "a line each", "second channel"],
)
def test_marker_streams_of_other_shapes(sender):
    assert seen(analyze(sender)) == BOTH


def test_a_sampled_marker_stream():
    stream = replace(MARKERS, sfreq=SFREQ, format="float32")
    more = [stream, Offset(2, START, 0.0), Samples(2, START + TIMES, pulses()[:, None].astype(np.float32))]
    found = rtmsi.analyze(write_xdf("run.xdf", [*Sender(markers=[]).chunks(), *more]), **STEADY)
    assert (seen(found), detected_on(found)) == ({"1": 12, "2": 12}, {"Oz"})


def restarted(sender, number, at):
    """From this time on, that stream comes anew."""
    stream, begun = {1: sender.stream, 2: sender.marker_stream}[number], False
    for chunk in sender.chunks():
        time = chunk.time if isinstance(chunk, Offset) else chunk.stamps[0] if isinstance(chunk, Samples) else 0
        if time > START + at and chunk.stream == number:
            if not begun:
                yield replace(stream, id=3, source_id="anew")
            begun, chunk = True, replace(chunk, stream=3)
        yield chunk


@pytest.mark.parametrize("number", [1, 2])
def test_a_restarted_sender_is_one_stream(number):
    path = write_xdf("run.xdf", restarted(Sender(), number, 20))
    assert kept(rtmsi.analyze(path, events=EVENTS)) == BOTH
    assert 0 < sum(kept(rtmsi.analyze(path, **{["stream", "markers"][number - 1]: "#3"})).values()) < 24


def test_several_sources_of_markers_add(command):
    sender = Sender([("Trig1", pulses(CODES % 2))], markers=marks("B")[1::2])
    assert seen(analyze(sender, markers=["Trig1", "marks"])) == {"1": 12, "B": 12}
    assert "two conditions" in command("analyze", "run.xdf", "--event", "1=A", "--event", "1=B", code=2).err


@pytest.mark.parametrize(("markers", "message"), [([], "no markers and no trigger channel"), (marks(), "were 1, 2")])
def test_finding_no_trial_is_said(markers, message):
    assert message in row(analyze(Sender(markers=markers), events={"7": "A"}), "warnings", code="no_trials")["message"]


def test_markers_from_another_computer_with_no_offsets():
    sender = Sender()
    chunks = [chunk for chunk in sender.chunks() if not (isinstance(chunk, Offset) and chunk.stream == 2)]
    for k, host in enumerate(["amp-pc", "stimulus-pc"]):
        chunks[k] = replace(
            chunks[k], xml=header_xml(chunks[k]).replace("<desc>", f"<hostname>{host}</hostname><desc>")
        )
    assert codes(rtmsi.analyze(write_xdf("run.xdf", chunks))) == {"clock_mismatch"}


@pytest.mark.parametrize(("jump", "words"), [(5000, "ahead by 5,000 s"), (-90, "back by 90 s")])
def test_stamps_that_jump_lose_nothing(jump, words):
    sender = Sender()
    sender.stamps = sender.stamps + jump * (TIMES > 20)
    found = analyze(sender, **STEADY)
    assert codes(found) == {"clock_jump"}
    assert detected_on(found) == {"Oz"}
    assert sum(kept(found).values()) >= 22
    assert words in found["warnings"][0]["message"]


def test_eeg_that_is_declared_irregular():
    found = analyze(Sender(header={"sfreq": 0.0}), **STEADY)
    assert (codes(found), detected_on(found), found["quality"]["nominal_sfreq"]) == ({"rate_assumed"}, {"Oz"}, SFREQ)
