"""The presenter's triggers, where the amplifier sends them as markers."""

import dataclasses

import numpy as np
import pytest

from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Setup
from rtmsi.streams.chunks import Channel, Offset, Samples, Stream, text_sample
from tests.support.making import codes, fold, paradigm, result


def as_markers(name, spell, delay):
    """`delay` gives each trigger's, or None if it is lost."""
    stream, count, was = Stream(11, name, "Markers", 0.0, "string", (Channel("code"),)), 0, 0
    for chunk in simulated_chunks(paradigm(trials=4), Setup(2, counter=False, jitter=0)):
        if isinstance(chunk, Stream) and chunk.sfreq:
            yield from (dataclasses.replace(chunk, channels=chunk.channels[:-1]), stream)
        elif isinstance(chunk, Samples) and chunk.stream == 10:
            yield dataclasses.replace(chunk, values=chunk.values[:, :-1])
            yield Offset(stream.id, chunk.stamps[0], 0.0)
            line = chunk.values[:, -1]
            for k in np.flatnonzero(np.diff(line, prepend=was) > 0):
                if (late := delay(count := count + 1)) is not None:
                    yield text_sample(stream.id, chunk.stamps[k] + late, spell(int(line[k])))
            was = line[-1]
        else:
            yield chunk


@pytest.mark.parametrize("spell", [str, "S{:3}".format, "mk7=S{:3}".format])
def test_a_lost_and_a_late_trigger_are_found_in_the_amplifiers_marker_stream(spell):
    found = result(fold(as_markers("rtmsi-simulated-eeg Markers", spell, lambda n: {3: None, 9: 0.02}.get(n, 0))))
    timing = found["timing"]
    assert (timing["missing_triggers"], timing["trigger_delay_ms"]["n"]) == (1, 11)
    assert timing["trigger_delay_ms"]["worst"] == pytest.approx(21, abs=1.1)
    assert codes(found) & {"missing_trigger", "late_trigger", "trigger_offset"} == {"missing_trigger", "late_trigger"}
    assert sum(counts["seen"] for counts in found["trials"].values()) == 12


def test_triggers_that_are_always_late_are_said():
    assert "trigger_offset" in codes(result(fold(as_markers("rtmsi-simulated-eegMarkers", str, lambda _: 0.03))))


def test_another_devices_markers_are_no_triggers():
    assert result(fold(as_markers("gaze events", str, lambda _: None)))["timing"]["missing_triggers"] == 0
