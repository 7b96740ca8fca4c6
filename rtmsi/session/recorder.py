"""The recorder's process: LSL in, XDF out, and nothing else."""

import time
from pathlib import Path

from rtmsi.session.children import Parent, serve
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Samples, text_sample
from rtmsi.streams.inlets import Inlets
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.safe_writer import SafeWriter
from rtmsi.timing import now

_POLL_S = 0.01
_PRESENTER_GONE_S = 8.0


def main(parent: Parent) -> None:
    order = parent.order()
    lsl.configure(lsl.Network(*order["network"]))
    inlets = Inlets(lsl.find_again(order["streams"]))
    frames = {stream.id for stream in inlets.streams if stream.type == "rtmsi-frames"}
    with SafeWriter(Path(order["path"]), inlets.streams) as writer:
        parent.send(ready=True)
        stopping, flipped, problem = False, now(), None
        while not stopping:
            time.sleep(_POLL_S)
            for message in parent.poll():
                stopping |= message["do"] == "stop"
                if message["do"] == "log":
                    writer.write(text_sample(LOG.id, now(), encode(message["event"], text=message["text"])))
            # With the monitor gone, recording goes on for as long as the presenter does.
            stopping |= parent.closed and (not frames or now() - flipped > _PRESENTER_GONE_S)
            for chunk in inlets.poll():
                writer.write(chunk)
                if isinstance(chunk, Samples) and chunk.stream in frames:
                    flipped = now()
            writer.tend(now())
            if writer.problem != problem:
                problem = writer.problem
                parent.send(problem=problem)
    if writer.problem and writer.problem[0] == "disk_full":
        parent.send(problem=writer.problem)


if __name__ == "__main__":
    serve(main)
