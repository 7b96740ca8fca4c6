"""The checks on the recording side: the amplifier's stream, its clock, and the disk."""

import shutil
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtmsi.analyses import starts
from rtmsi.booth.checks import Check
from rtmsi.design.options import Options
from rtmsi.design.schedule import make_schedule
from rtmsi.engine.fold import Engine
from rtmsi.engine.inputs import choose_inputs
from rtmsi.engine.quality.streams import duration
from rtmsi.errors import RtmsiError
from rtmsi.streams import lsl, select
from rtmsi.streams.chunks import DTYPES, Samples, Stream
from rtmsi.streams.inlets import Inlet
from rtmsi.streams.protocol import Session, presenter_streams
from rtmsi.timing import now

_LISTEN_S = 1.0
_PATIENCE_S = 4.0


def find_signal(name: str | None, also: Sequence[str] = ()) -> tuple[lsl.Found, list[lsl.Found]]:
    """The one signal of this name, and all that was seen. Waits for the streams named in `also` too."""

    def enough(streams: list[Stream]) -> bool:
        signal = select.pick_signal(streams, name)
        known = all(any(select.matches(stream, other) for stream in streams) for other in also)
        return signal is not None and known

    seen = lsl.discover(enough)
    signal = select.pick_signal([item.stream for item in seen], name)
    if signal is None:
        for item in (item for item in seen if select.says_brain(item.stream) and not item.stream.sfreq):
            raise RtmsiError(
                f"Stream {item.stream} declares no sampling rate, which live analysis needs. Set one in its program. "
                "Its recordings can be analysed all the same."
            )
        raise lsl.not_found(f"'{name}'" if name else "any of type EEG, MEG or iEEG", [item.stream for item in seen])
    return next(item for item in seen if item.stream is signal), seen


def check_amplifier(session: Session, options: Options) -> tuple[list[Check], lsl.Found | None]:
    if session.rig.amplifier is None:
        return [Check("Stream", "warn", "the rig has no [amplifier], so only behaviour is recorded.")], None
    try:
        found, _ = find_signal(session.rig.amplifier.stream)
        inlet = Inlet(found, 10)
        Engine(choose_inputs([inlet.stream, *presenter_streams(session)], options), options, starts())
    except RtmsiError as error:
        return [Check("Stream", "fail", str(error))], None
    stream, offset = inlet.stream, inlet.offset(_PATIENCE_S)
    started, count, ages = now(), 0, []
    while now() - started < (_LISTEN_S if count else _PATIENCE_S):
        time.sleep(0.02)
        for chunk in inlet.poll():
            if isinstance(chunk, Samples):
                count += len(chunk.stamps)
                ages.append(now() - float(chunk.stamps[-1]))
    if not count:
        return [
            Check("Stream", "fail", f"{stream.name} sends no samples. Start the acquisition in its program.")
        ], found
    rows = [Check("Stream", "ok", f"{stream.name}: {len(stream.channels)} channels at {stream.sfreq:g} Hz")]
    if offset is None:
        return [*rows, Check("Clocks", "fail", "no answer. Let UDP 16572-16603 through the firewall.")], found
    age = float(np.min(ages)) - offset.offset
    if not -0.5 < age < 2:
        unix = " (it looks like Unix time)" if abs(time.time() - (now() - min(ages))) < 86400 else ""
        detail = f"{stream.name} is stamped {duration(age)} off the LSL clock{unix}, so markers would not align."
        return [*rows, Check("Clocks", "fail", f"{detail} Have its program stamp with local_clock().")], found
    detail = f"offset {offset.offset * 1000:+,.1f} ms; samples arrive {age * 1000:.0f} ms after their stamps"
    return [*rows, Check("Clocks", "ok", detail)], found


def check_disk(folder: Path, session: Session, signal: Stream | None) -> Check:
    existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        return Check("Disk", "fail", f"{folder} cannot be written ({error.strerror}). Choose another with --out.")
    rate = 5000 + (signal.sfreq * (len(signal.channels) * DTYPES[signal.format].itemsize + 9) if signal else 0)
    needed = rate * sum(trial.soa for trial in make_schedule(session.paradigm, session.seed))
    free = shutil.disk_usage(existing).free
    detail = f"{free / 1e9:,.1f} GB free in {folder}; the trials take about {needed / 1e6:,.0f} MB"
    if free < 1.5 * needed:  # breaks are recorded too
        return Check("Disk", "fail", f"{detail}. Free some space, or choose another folder with --out.")
    return Check("Disk", "ok", detail)
