"""The presenter's process."""

import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from rtmsi.booth.checks.keys import try_keys
from rtmsi.booth.hardware import Booth
from rtmsi.booth.loop.journal import Journal
from rtmsi.booth.loop.presenter import Presenter
from rtmsi.booth.loop.trial_table import TrialTableWriter
from rtmsi.booth.priority import raise_priority
from rtmsi.session.processes.children import Message, Parent, serve
from rtmsi.streams import lsl
from rtmsi.streams.protocol import Session


def main(parent: Parent) -> None:
    order = parent.order()
    lsl.configure(lsl.Network(*order["network"]))
    session = Session.model_validate(order["session"])
    sys.setswitchinterval(0.0002)  # so that a serial write need not wait for the frame loop
    priority = raise_priority()
    with Booth(session, lenient=session.simulated) as booth:
        as_found = {
            "left_out": tuple(booth.left_out),
            "sound_card": booth.sound_card,
            "lacks_real_time": booth.lacks_real_time,
        }
        session = session.model_copy(update=as_found)
        journal = Journal(session)
        parent.send(checks=booth.checks if session.simulated else [*booth.checks, priority], card=booth.sound_card)

        def commands() -> Iterator[Message]:
            yield from parent.poll()
            # With the monitor gone a run goes on, unless nobody could then stop it, or nothing records it.
            if parent.closed and (session.simulated or "screen" in booth.left_out or not journal.is_heard):
                yield {"do": "stop"}
            elif parent.closed:
                yield {"do": "hold", "reason": ""}

        order = parent.order()
        if order.get("do") == "try_keys":
            parent.send(checks=list(try_keys(booth, session.paradigm)))
            return

        with closing(TrialTableWriter(Path(order["table"]), session)) as table:
            journal.table = table
            ending = Presenter(session, booth, journal, commands).run()
            booth.__exit__()
            rescued = table.close()
        parent.send(ending=ending, table=rescued and str(rescued))
        # Outlets must outlive the recorder's last pull. The parent hangs up once that is done.
        while not parent.closed:
            parent.next(timeout=1)
        journal.linger()


if __name__ == "__main__":
    serve(main)
