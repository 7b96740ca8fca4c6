"""The engine on finished recordings."""

from collections.abc import Sequence
from pathlib import Path

from rtmsi.engine.fold import Engine
from rtmsi.engine.inputs import choose_inputs
from rtmsi.engine.plan import Options
from rtmsi.engine.snapshot import Snapshot
from rtmsi.errors import RtmsiError
from rtmsi.streams.recordings import open_recording


def analyze_files(paths: Sequence[Path], options: Options) -> Snapshot:
    """Several files are runs of one person, pooled."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise RtmsiError("A file is named twice, which would count its trials twice. Name each once.")
    engine: Engine | None = None
    for path in paths:
        recording = open_recording(path)
        try:
            inputs = choose_inputs(recording.streams, options, recording.counts)
            if engine is None:
                engine = Engine(inputs, options)
            elif inputs.session and engine.plan.session and inputs.session.subject != engine.plan.session.subject:
                raise RtmsiError("This is another person's run. To combine people, use rtmsi group.")
            else:
                engine.next_run(inputs)
            for chunk in recording.chunks(inputs.ids):
                engine.feed(chunk)
            engine.finish()
        except RtmsiError as error:
            raise error if str(error).startswith(str(path)) else RtmsiError(f"{path}: {error}") from None
    if engine is None:
        raise RtmsiError("Name at least one recording.")
    engine.conclude()
    return engine.snapshot()
