"""The simulated booth's process."""

import threading

from pydantic import TypeAdapter

from rtmsi.design.paradigm import Paradigm
from rtmsi.session.children import Parent, serve
from rtmsi.simulate.live import SimulatedBooth
from rtmsi.simulate.setup import Setup
from rtmsi.streams import lsl
from rtmsi.streams.inlet import Inlet


def main(parent: Parent) -> None:
    order = parent.order()
    lsl.configure(lsl.Network("loopback"))
    setup = TypeAdapter(Setup).validate_python(order["setup"])
    with SimulatedBooth(Paradigm.model_validate(order["paradigm"]), setup) as booth:
        done = threading.Event()
        thread = threading.Thread(target=booth.run, args=[lambda: not done.is_set()])
        thread.start()
        try:
            parent.send(rig=booth.rig.model_dump())
            booth.events = Inlet(lsl.find_again([parent.order()["events"]])[0], 1)
            parent.send(ready=True)
            parent.order()
        finally:
            done.set()
            thread.join()


if __name__ == "__main__":
    serve(main)
