"""A stream that has returned: whether it goes on from an earlier one, and how it differs."""

from dataclasses import replace

from rtmsi.streams.chunks import Offset, Samples, Stream


def likeness(stream: Stream) -> tuple[object, ...]:
    """Streams that are equal in this can be analysed as one. Their channels may come in any order."""
    return stream.name, stream.type, stream.hostname, stream.sfreq, frozenset(stream.channels)


def is_same_header(one: Stream, other: Stream) -> bool:
    return all(
        getattr(one, key) == getattr(other, key)
        for key in ("name", "type", "sfreq", "format", "channels", "reference", "unreferenced")
    )


def as_part_of(first: Stream, later: Stream, chunk: Samples | Offset) -> Samples | Offset:
    """A chunk of the later stream, with the number and the channel order of the first."""
    if isinstance(chunk, Offset) or later.channels == first.channels:
        return replace(chunk, stream=first.id)
    columns = {channel.label: column for column, channel in enumerate(later.channels)}
    return Samples(first.id, chunk.stamps, chunk.values[:, [columns[channel.label] for channel in first.channels]])


def change_message(before: Stream, now: Stream) -> str:
    if likeness(before) == likeness(now):
        how = "its channels in another order" if before.channels != now.channels else "another header"
        return f"{before.name} came back with {how}. It is recorded as a new stream, and analysed by channel name."
    if now.sfreq != before.sfreq:
        how = f"at {now.sfreq:g} Hz, not {before.sfreq:g} Hz"
    elif now.name != before.name:
        how = "and went again before it told its channels"
    else:
        how = f"with other channels or units ({len(now.channels)} channels, before {len(before.channels)})"
    return (
        f"{before.name} came back {how}. It is recorded as a new stream, and analysed only with the settings that it "
        "had at the start. Restore those, or begin a new recording."
    )
