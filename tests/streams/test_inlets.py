import dataclasses

from rtmsi.streams import lsl
from rtmsi.streams.inlets import Inlet
from rtmsi.timing import now
from tests.support.making import eeg_stream


def test_a_second_amplifier_of_the_same_model_does_not_stand_in_for_a_silent_one():
    stream = eeg_stream(["Cz"], name="twins")
    outlets = [lsl.open_outlet(dataclasses.replace(stream, source_id=serial)) for serial in ("ours", "theirs")]
    inlet = Inlet(lsl.find_again(["ours"])[0], 1)
    inlet._heard = now() + 60  # as if both had run for a minute
    del outlets[0]
    inlet._searching.acquire()
    inlet._search()
    assert inlet._source == "ours"
