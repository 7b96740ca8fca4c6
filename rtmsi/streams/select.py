"""Which streams to use. Where more than one fits, the user is asked; nothing is guessed."""

from collections.abc import Iterable, Sequence

from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import Stream

_BRAIN = ("eeg", "meg", "ecog", "lfp", "exg")
_OWN = "rtmsi"  # the type of the presenter's and the recorder's detail streams


def is_signal(stream: Stream) -> bool:
    return stream.sfreq > 0 and stream.format != "string"


def is_brain(stream: Stream) -> bool:
    return is_signal(stream) and any(word in stream.type.lower() for word in _BRAIN)


def is_markers(stream: Stream) -> bool:
    if stream.type.startswith(_OWN):
        return False
    return stream.format == "string" or (stream.sfreq == 0 and len(stream.channels) == 1)


def matches(stream: Stream, name: str) -> bool:
    return name in (stream.name, stream.source_id, f"{stream.name}@{stream.hostname}", f"#{stream.id}")


def listing(streams: Iterable[Stream]) -> str:
    return "".join(f"\n  {stream}" for stream in streams) or " none"


def pick_signal(streams: Sequence[Stream], name: str | None) -> Stream | None:
    signals = [stream for stream in streams if is_signal(stream) and (not name or matches(stream, name))]
    brain = [stream for stream in signals if is_brain(stream)]
    return _only(brain or (signals if name else []), "--stream")


def pick_markers(streams: Sequence[Stream], name: str | None) -> Stream | None:
    found = [stream for stream in streams if is_markers(stream) and (not name or matches(stream, name))]
    declared = [stream for stream in found if "marker" in stream.type.lower()]
    return _only(declared or found, "--markers")


def _only(candidates: Sequence[Stream], option: str) -> Stream | None:
    if len(candidates) > 1:
        raise RtmsiError(
            f"More than one stream fits:{listing(candidates)}\n"
            f"Choose with {option} (or amplifier.stream in a rig): a name, NAME@HOST, a source, or in a file '#N'."
        )
    return candidates[0] if candidates else None
