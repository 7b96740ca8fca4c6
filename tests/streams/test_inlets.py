import dataclasses

import numpy as np

from rtmsi.streams import lsl
from rtmsi.streams.chunks import Samples, Stream
from rtmsi.streams.lsl.discovery import Discovery, Wanted
from rtmsi.streams.lsl.inlet import Inlet
from rtmsi.streams.lsl.sender import Sender
from rtmsi.timing import now
from tests.support.making import eeg_stream
from tests.support.programs import until


def test_a_second_amplifier_of_the_same_model_does_not_stand_in_for_a_silent_one():
    stream = eeg_stream(["Cz"], name="twins")
    outlets = [lsl.open_outlet(dataclasses.replace(stream, source_id=serial)) for serial in ("ours", "theirs")]
    sender = Sender(Inlet(lsl.find_again(["ours"])[0], 1))
    scout = Discovery([sender], Wanted())
    scout.close()
    sender.inlet.heard = now() + 2.1  # both have run side by side
    del outlets[0]
    until(lambda: sender.is_silent)
    scout.sweep()
    assert scout.arrivals.empty()


def test_a_recorder_that_sleeps_through_a_restart_puts_each_sample_under_its_own_header():
    before = eeg_stream(["Cz", "Pz"], name="restarted")
    after = dataclasses.replace(before, channels=before.channels[::-1])
    outlet = lsl.open_outlet(before)
    sender = Sender(Inlet(lsl.find_again([before.source_id])[0], 1))
    assert sender.inlet.offset(60)
    outlet.push_chunk(np.ones((5, 2), np.float32), 100.0)
    until(lambda: any(isinstance(chunk, Samples) for chunk in list(sender.poll())) and sender.has_sent)
    witness = Inlet(lsl.find_again([before.source_id])[0], 2)
    outlet.push_chunk(np.ones((20, 2), np.float32), 100.08)
    until(lambda: any(isinstance(chunk, Samples) and chunk.stamps[-1] > 100.079 for chunk in witness.poll()))
    witness = outlet = None
    outlet = lsl.open_outlet(after)
    assert outlet.wait_for_consumers(60)
    outlet.push_chunk(np.full((30, 2), 2, np.float32), 105.0)

    chunks, scout = list(sender.poll()), Discovery([sender], Wanted())
    chunks += sender.returned(scout.arrivals.get(timeout=60).header)
    scout.close()
    (header,) = [chunk for chunk in chunks if isinstance(chunk, Stream)]

    def values(number):
        return [row[0] for c in chunks if isinstance(c, Samples) and c.stream == number for row in c.values.tolist()]

    until(lambda: chunks.extend(sender.poll()) or len(values(header.id)) == 30)
    assert (header.channels, set(values(1)), set(values(header.id))) == (after.channels, {1}, {2})
    assert len(values(1)) >= 20
