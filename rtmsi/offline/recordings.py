"""The engine on finished recordings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from rtmsi.cores import one_blas_thread
from rtmsi.design.options import Options
from rtmsi.engine.core import Engine
from rtmsi.engine.running import Advance, Start
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import RtmsiError
from rtmsi.inputs.choice import Inputs, Origin, choose_inputs
from rtmsi.inputs.plan import refuse_repeats
from rtmsi.inputs.recordings import open_recording, recordings_in
from rtmsi.inputs.recordings.recording import RESPONSE, Recording
from rtmsi.inputs.subjects import are_different_people, subject_in_name
from rtmsi.offline.copies import contents_of, refuse_copies
from rtmsi.streams.protocol import Session

_PROGRESS_EVERY_S = 10  # of the recording


def origin_of(recording: Recording, session: Session | None) -> Origin:
    recorded = session.subject if session else ""
    subject = subject_in_name(recording.path, recorded) or recorded
    return Origin(subject, recording.date, str(recording.path), session.id if session else "")


def open_for(path: Path, options: Options) -> tuple[Recording, Options]:
    """The recording, and the options with what it says of its own responses."""
    recording = open_recording(path, [*filter(None, [options.stream]), *options.markers])
    if recording.has_responses and not options.responses:
        options = replace(options, responses=[RESPONSE])
    return recording, options


def _feed(engine: Engine, recording: Recording, inputs: Inputs, advance: Advance) -> None:
    length = round(recording.counts[inputs.signal.id] / inputs.signal.sfreq) if inputs.signal else 0
    began, shown = engine.elapsed, 0
    with one_blas_thread():
        for chunk in recording.chunks(inputs.ids):
            engine.feed(chunk)
            if shown + _PROGRESS_EVERY_S <= (done := int(engine.elapsed - began)) <= length:
                advance(f"Seconds of {recording.path.name}", shown := done, length)
        engine.finish()


def process_recordings(
    paths: Sequence[Path],
    options: Options,
    starts: Sequence[Start] = (),
    collect: Callable[[Epoch], None] | None = None,
    advance: Advance = lambda *_: None,
) -> Snapshot:
    """Several files are runs of one person, pooled. `collect` is given every kept epoch."""
    engine = engine_after(paths, options, starts, collect, advance)
    engine.conclude()
    return engine.snapshot()


def engine_after(
    paths: Sequence[Path],
    options: Options,
    starts: Sequence[Start],
    collect: Callable[[Epoch], None] | None = None,
    advance: Advance = lambda *_: None,
) -> Engine:
    """The engine after these runs, ready for another."""
    refuse_repeats(paths := recordings_in(paths))
    engine: Engine | None = None
    for path in paths:
        recording, options = open_for(path, options)
        try:
            inputs = choose_inputs(recording.streams, options, recording.counts)
            inputs = replace(inputs, origin=origin_of(recording, inputs.session))
            if engine is None:
                engine = Engine(inputs, options, starts, collect)
            else:
                first, this = (session.subject if session else "" for session in (engine.plan.session, inputs.session))
                if are_different_people((paths[0], first), (path, this)):
                    raise RtmsiError("This is another person's run. To combine people, use rtmsi group.")
                engine.next_run(inputs)
            _feed(engine, recording, inputs, advance)
        except RtmsiError as error:
            raise error if str(error).startswith(str(path)) else RtmsiError(f"{path}: {error}") from None
    assert engine
    if len(paths) > 1:
        refuse_copies(list(contents_of(engine.snapshot())))
    return engine
