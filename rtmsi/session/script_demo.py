"""`rtmsi demo` of a lab's own script: the monitor, with a simulated amplifier and participant."""

import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from rtmsi.errors import RtmsiError
from rtmsi.link import SCRIPT_STREAM
from rtmsi.options import Options
from rtmsi.session.experiment import Outcome
from rtmsi.session.live.watch import Watch
from rtmsi.session.monitor import run_monitor
from rtmsi.session.processes.children import Child
from rtmsi.simulate.amplifier import MAINS_HZ
from rtmsi.simulate.setup import Setup
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Stream

_LAST_WORDS_S = 30


def _scripts(streams: Sequence[Stream]) -> set[str]:
    return {stream.source_id for stream in streams if stream.name == SCRIPT_STREAM}


def _wait_for_stream(process: "subprocess.Popen[bytes]", script: Path, others: set[str]) -> str:
    while not (new := _scripts([item.stream for item in lsl.discover()]) - others):
        if process.poll() is not None:
            raise RtmsiError(f"{script} ended before it called rtmsi.connect(). Any error of its own is above.")
    return new.pop()


def demo_script(script: Path, setup: Setup, recording: Path, watch: Watch) -> Outcome:
    lsl.configure(network := lsl.Network("loopback"))
    with Child("simulator") as simulator:
        simulator.send(paradigm=None, setup=TypeAdapter(Setup).dump_python(setup))
        others = _scripts([item.stream for item in lsl.discover()])
        command = [sys.executable, "-P", "-m", "rtmsi.session.processes.script_runner", str(script)]
        # What it prints must stay out of the JSON result.
        with subprocess.Popen(command, stdout=sys.stderr.fileno()) as process:
            try:
                amplifier = simulator.expect()["amplifier"]
                markers = _wait_for_stream(process, script, others)

                def seat_participant() -> None:
                    simulator.send(events=markers)
                    simulator.expect()

                options = Options(stream=amplifier, markers=[markers], mains=MAINS_HZ)
                outcome = run_monitor(
                    options, network, watch, recording, None, (), seat_participant, lambda: process.poll() is not None
                )
                if outcome.state.snapshot.progress.ended:  # it closed by itself, and may still be saving its own data
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_LAST_WORDS_S)
                failure = f"{script} failed. Its error is above." if process.poll() else None
            finally:
                process.terminate()
    return Outcome(outcome.state, outcome.provenance, outcome.failure or failure, outcome.recording)
