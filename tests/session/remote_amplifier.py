"""A simulated amplifier that follows a presenter on another clock. Run by test_two_machines.py."""

import sys
import threading
import time

from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.simulate.amplifier import Amplifier
from rtmsi.simulate.setup import Effects, Setup
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Samples
from rtmsi.streams.lsl.inlet import Inlet
from rtmsi.streams.protocol import decode
from rtmsi.timing import now

lsl.configure(lsl.Network(peers=[sys.argv[2]]))
amplifier = Amplifier(load_paradigm(sys.argv[1]), Setup(2, effects=Effects(snr=100)), now(), "remote")
outlet, attached = lsl.open_outlet(amplifier.stream), []
print("ready", flush=True)


def attach():
    seen = lsl.discover(lambda streams: any(stream.type == "rtmsi-events" for stream in streams), 90)
    inlet = Inlet(next(found for found in seen if found.stream.type == "rtmsi-events"), 1)
    attached.append((inlet, inlet.offset(30).offset))
    print("attached", flush=True)


threading.Thread(target=attach, daemon=True).start()
while True:
    for inlet, offset in attached:
        for chunk in (chunk for chunk in inlet.poll() if isinstance(chunk, Samples)):
            for stamp, (text,) in zip(chunk.stamps, chunk.values, strict=True):
                if (event := decode(text))["event"] == "onset":
                    amplifier.brain.stimulate(event["condition"], stamp + offset)
    if len((samples := amplifier.read(now() - 0.3)).stamps):
        outlet.push_chunk(samples.values, samples.stamps.tolist())
    time.sleep(0.02)
