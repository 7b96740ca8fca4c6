"""Picks one stream from those that are there. Where more than one fits, the user is asked."""

from collections.abc import Sequence

from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import Stream
from rtmsi.streams.roles import is_markers, is_signal, listing, matches, says_brain


def pick_signal(streams: Sequence[Stream], name: str | None) -> Stream | None:
    """mne-lsl gives no type to a stream of mixed channels."""
    signals = [stream for stream in streams if is_signal(stream) and (not name or matches(stream, name))]
    brain = [stream for stream in signals if says_brain(stream)]
    return _only(brain or [stream for stream in signals if name or not stream.type], "--stream")


def pick_markers(streams: Sequence[Stream], name: str | None) -> Stream | None:
    found = [stream for stream in streams if is_markers(stream) and (not name or matches(stream, name))]
    declared = [stream for stream in found if "marker" in stream.type.lower()]
    # A sampled stream often repeats what another sends as markers.
    irregular = [stream for stream in declared or found if not is_signal(stream)]
    return _only(irregular or declared or found, "--markers")


def _only(candidates: Sequence[Stream], option: str) -> Stream | None:
    if len(candidates) > 1:
        more = " Repeat it to use several." if option == "--markers" else ""
        raise RtmsiError(
            f"More than one stream fits:{listing(candidates)}\nChoose with {option} (or amplifier.stream in a rig): "
            f"a name, NAME@HOST, a source, or in a file '#N'.{more}"
        )
    return candidates[0] if candidates else None
