"""Watching, and recording if asked, an experiment that another program runs."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from rtmsi.analyses import starts
from rtmsi.design.options import Options
from rtmsi.engine.fold import Engine
from rtmsi.engine.inputs import choose_inputs
from rtmsi.engine.plan import make_plan
from rtmsi.errors import RtmsiError
from rtmsi.session.children import Child, interrupts
from rtmsi.session.experiment import TAIL_S, Outcome
from rtmsi.session.follow import FileSource, Follower, LslSource
from rtmsi.session.preflight import find_signal
from rtmsi.session.watch import Viewing, Watch
from rtmsi.streams import lsl, select
from rtmsi.streams.inlets import Inlet
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.terminal import say


def _choose(options: Options) -> list[lsl.Found]:
    signal, seen = find_signal(options.stream, also=options.markers)
    others = [
        item
        for item in seen
        if item is not signal
        and (select.is_markers(item.stream) or item.stream.type in ("rtmsi-events", "rtmsi-frames"))
    ]
    # Only an open stream tells its channels and its session.
    signal_header = Inlet(signal, signal.stream.id).stream
    headers = [
        Inlet(item, item.stream.id).stream if item.stream.type == "rtmsi-events" else item.stream for item in others
    ]
    labels = [channel.label for channel in signal_header.channels]
    for name in options.markers:
        if name not in labels and not select.pick_markers(headers, name):
            raise lsl.not_found(f"markers '{name}'", [item.stream for item in seen])
    inputs = choose_inputs([signal_header, *headers], options)
    Engine(inputs, options, starts())  # a mistake in the options shows before anything is recorded
    source = ", ".join([*(stream.name for stream in inputs.markers), *(labels[k] for k in inputs.triggers)])
    if not source and (options.events or options.frequencies or options.paradigm):
        raise lsl.not_found("any markers", [item.stream for item in seen])
    say(
        f"Signal from {signal.stream.name}; "
        + (f"markers from {source}." if source else "no markers, so quality alone.")
    )
    own = inputs.session.id if inputs.session else None
    return [
        signal,
        *(item for item in others if item.stream.id in inputs.ids or (own and own in item.stream.source_id)),
    ]


def run_monitor(
    options: Options, network: lsl.Network, viewing: Viewing, record: Path | None, seconds: float | None
) -> Outcome:
    make_plan(options, None)
    if record and record.exists():
        raise RtmsiError(f"{record} exists, and is never overwritten. Choose another name.")
    with ExitStack() as stack:
        recorder = stack.enter_context(Child("recorder")) if record else None
        watch = stack.enter_context(Watch(viewing))
        found = _choose(options)
        interrupted = stack.enter_context(interrupts())
        keys = [item.info.uid() for item in found]
        source = FileSource(recorder, record, keys, network) if recorder and record else LslSource(found)
        stack.enter_context(source)
        # The streams are numbered anew now, and only the chosen ones are left.
        signal = source.streams[0]
        numbers = {f"#{old.stream.id}": f"#{new.id}" for old, new in zip(found, source.streams, strict=False)}
        options = replace(
            options, stream=f"#{signal.id}", markers=[numbers.get(name, name) for name in options.markers]
        )
        follower = Follower(source, options)
        engine = follower.engine
        run = RunInfo(
            title=f"Monitor · {signal.name}",
            recording=record.name if record else None,
            controls=("stop", "note", "mark"),
            blind=viewing.blind or bool(engine.plan.paradigm and engine.plan.paradigm.blind),
            duration=seconds,
        )
        watch.announce(results_on_lsl=True)
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        while time.monotonic() < deadline and not interrupted.is_set() and not source.failure:
            follower.step()
            for command in watch.commands():
                source.log(command.action, command.text)
                if command.action == "stop":
                    interrupted.set()
            if not engine.running:  # an rtmsi presenter on another computer has ended
                deadline = min(deadline, time.monotonic() + (TAIL_S if engine.waiting else 0))
            if follower.broken and not record:
                raise RtmsiError(follower.broken.message)
            if watch.wants(engine.version):
                watch.show(engine.snapshot(), replace(run, alerts=follower.alerts))
        follower.finish()
        run = replace(run, ended=True, controls=(), alerts=follower.raised)
        state = MonitorState(engine.snapshot(), run)
        watch.show(state.snapshot, run)
        return Outcome(state, source.failure)
