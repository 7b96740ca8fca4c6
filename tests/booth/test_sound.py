import sys

import pytest

from rtmsi.booth.sound import find_device
from rtmsi.design.rig import Sound
from rtmsi.errors import RtmsiError

SILENCE = """
import time
from rtmsi.booth.sound import SoundCard
from rtmsi.design.calibration import Calibration
from rtmsi.design.rig import Sound
from rtmsi.design.stimuli import Tone

card = SoundCard(Sound(), {"tone": Tone(type="tone", frequency=500, duration=0.1)}, Calibration(), 0)
while card._master.status["ElapsedOutSamples"] < 48000:
    time.sleep(0.01)
print("running", bool(card._master.status["Active"]), "playing", card.playing)
card.close()
"""


def test_the_card_keeps_running_through_a_silence(desktop):
    """One that goes idle wakes up late."""
    assert "running True playing False" in desktop.run(sys.executable, "-c", SILENCE)


def test_a_device_is_never_guessed():
    devices = [
        {"DeviceName": "Scarlett 4i4", "HostAudioAPIName": api, "NrOutputChannels": outputs}
        for api, outputs in (("MME", 2), ("WASAPI", 4))
    ]
    assert find_device(devices, Sound(device="wasapi"), 4) is devices[1]
    with pytest.raises(RtmsiError, match=r"fits several.*Scarlett 4i4 \(MME\)"):
        find_device(devices, Sound(device="Scarlett"), 2)
    with pytest.raises(RtmsiError, match="has 2 outputs, and the rig uses channel 4"):
        find_device(devices, Sound(device="MME"), 4)
