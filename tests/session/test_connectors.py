"""Amplifiers' own connectors, imitated over real LSL."""

import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rtmsi as api
from rtmsi.inputs.recordings import open_recording
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Channel, Samples, Stream
from rtmsi.timing import now
from tests.support.connectors import STEADY, TIMES, Sender, detected_on, kept, marks, pulses
from tests.support.making import MARKERS, row


def monitored(rtmsi, chunks, *flags):
    """The result of `monitor` on these chunks, sent as fast as they go."""

    def seconds():
        return (monitor.get("api/result")["quality"] or {}).get("seconds", 0)

    chunks = list(chunks)
    outlets = {chunk.id: lsl.open_outlet(chunk) for chunk in chunks if isinstance(chunk, Stream)}
    monitor = rtmsi("monitor", *flags, "--record", "live.xdf", "--json")
    monitor.until_state("Running")
    samples = [chunk for chunk in chunks if isinstance(chunk, Samples)]
    own = np.concatenate([chunk.stamps for chunk in samples if chunk.stream == 1])
    shift, sfreq = now() - own.mean(), chunks[0].sfreq  # no stamp is far from the clock's offsets
    sent = taken = 0
    for chunk in samples:
        values = chunk.values.tolist() if chunk.values.dtype == object else chunk.values.copy()
        outlets[chunk.stream].push_chunk(values, (chunk.stamps + shift).tolist())
        sent += len(chunk.stamps) * (chunk.stream == 1)
        if sent >= min(taken + 2 * sfreq, len(own)):  # neither stream gets far ahead of the other
            taken = sent
            monitor.until(lambda sent=sent: round(seconds() * sfreq) >= sent)
    monitor.process.send_signal(signal.SIGINT)
    return monitor.json()


def biosemi():
    """Unreferenced, with unconnected lines high, status bits, and a button while the code is held."""
    word = (pulses(width=200) + pulses(256, 25, delay=75)).astype(int) ^ 0xFC00
    header = {"unreferenced": True, "reference": ("Pz", "Fz")}
    sender = Sender([(Channel("Trig1", "Trigger", "microvolts"), word - 0x680000)], markers=[], header=header)
    sender.values[:, :4] += 1000 * np.sin(2 * np.pi * 50.05 * TIMES)[:, None]
    return sender


def brainamp():
    """Counts with a scale, a trigger channel that says it is EEG, and a marker for each change of its lines."""
    markers = marks() + marks(0, 0.01) + marks(256, 0.3) + marks(0, 0.4)
    line = (Channel("triggerStream", "EEG", "code"), pulses(width=1, rest=-1))
    sender = Sender([line], markers, marker_stream=replace(MARKERS, name="BrainAmpSeries-Markers"))
    sender.values[:, :4] *= 10
    sender.stream = replace(
        sender.stream, channels=(*(replace(c, scale=0.1) for c in sender.stream.channels[:4]), line[0])
    )
    return sender


@pytest.mark.parametrize("connector", [biosemi, brainamp])
def test_live_and_from_the_file(rtmsi, connector):
    found = monitored(rtmsi, connector().chunks(), "--frequency", 40, "--window", 0, 1, "--response", 256)
    assert (kept(found), detected_on(found)) == ({"1": 12, "2": 12}, {"Oz"})
    assert row(found, "behaviour", condition="2")["median_rt_ms"] == pytest.approx(300, abs=1)
    assert api.analyze("live.xdf", responses="256", **STEADY) == found


@pytest.mark.filterwarnings("ignore")
def test_mne_lsls_player_is_found_with_no_option(rtmsi):
    import mne
    from mne_lsl.player import PlayerLSL

    info = mne.create_info(["Oz", "Cz", "Pz", "eye"], 250, ["eeg", "eeg", "eeg", "eog"]).set_montage("biosemi64")
    raw = mne.io.RawArray(Sender().values[:1000].T * 1e-6, info, verbose="error")
    with PlayerLSL(raw.set_annotations(mne.Annotations([1, 3], [0, 0.2], ["A", "V"])), name="player"):
        monitor = rtmsi("monitor", "--record", "live.xdf", "--json")
        monitor.until_state("Running")
        monitor.until(lambda: len(monitor.get("api/result")["trials"]) == 2)
        monitor.act("stop")
        found = monitor.json()
    assert (list(found["trials"]), found["quality"]["left_out"][0]["channel"]) == (["A", "V"], "eye")
    assert open_recording(Path("live.xdf")).streams[0].channels[0].position == pytest.approx(
        1000 * info["chs"][0]["loc"][:3]
    )
