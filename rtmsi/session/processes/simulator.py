"""The simulated booth's process."""

import threading
from contextlib import ExitStack

from pydantic import TypeAdapter

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.session.processes.children import Parent, serve
from rtmsi.simulate.live import SimulatedBooth
from rtmsi.simulate.script_booth import ScriptBooth
from rtmsi.simulate.setup import Setup
from rtmsi.streams import lsl
from rtmsi.streams.lsl.inlet import Inlet


def main(parent: Parent) -> None:
    order = parent.order()
    lsl.configure(lsl.Network("loopback"))
    setup = TypeAdapter(Setup).validate_python(order["setup"])
    with ExitStack() as stack:
        booth: SimulatedBooth | ScriptBooth
        if order["paradigm"]:
            booth = stack.enter_context(SimulatedBooth(Paradigm.model_validate(order["paradigm"]), setup))
            parent.send(rig=booth.rig.model_dump())
        else:
            booth = ScriptBooth(setup)
            parent.send(amplifier=booth.source_id)
        done = threading.Event()
        thread = threading.Thread(target=booth.run, args=[lambda: not done.is_set()])
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        booth.events = Inlet(lsl.find_again([parent.order()["events"]])[0], 1)
        parent.send(ready=True)
        parent.order()


if __name__ == "__main__":
    serve(main)
