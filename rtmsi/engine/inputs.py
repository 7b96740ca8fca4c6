"""Which of a recording's streams the engine follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rtmsi.design.options import Options
from rtmsi.errors import RtmsiError
from rtmsi.streams import select
from rtmsi.streams.channels import kinds_of
from rtmsi.streams.chunks import Stream
from rtmsi.streams.protocol import LOG, Session, read_session

_COMBINED_LINES = ("STI 014", "STI101")  # MNE's names for the channel that holds all single lines


@dataclass(frozen=True)
class Inputs:
    signal: Stream | None = None
    markers: tuple[Stream, ...] = ()  # plain markers, or the presenter's events
    triggers: tuple[int, ...] = ()  # columns of the signal that give trials
    trigger: int | None = None  # the column on which the presenter's triggers arrive
    responses: tuple[Stream, ...] = ()  # further streams that may hold response markers
    frames: Stream | None = None
    log: Stream | None = None
    session: Session | None = None

    @property
    def ids(self) -> set[int]:
        streams = (self.signal, *self.markers, self.frames, self.log, *self.responses)
        return {stream.id for stream in streams if stream}


def _signal(
    streams: Sequence[Stream], filled: Sequence[Stream], options: Options, session: Session | None, is_file: bool
) -> Stream | None:
    signal = select.pick_signal(filled, options.stream) or select.pick_signal(streams, options.stream)
    if signal is None and session and session.rig.amplifier and not options.stream:
        signal = select.pick_signal(streams, session.rig.amplifier.stream)
    signals = [stream for stream in filled if select.is_signal(stream) and not select.says_markers(stream)]
    if signal is None and is_file and len(signals) == 1 and not options.stream:
        signal = signals[0]
    if signal is None and (options.stream or not (session or options.responses)):
        wanted = f"signal named '{options.stream}'" if options.stream else "stream of type EEG, MEG or iEEG"
        raise RtmsiError(f"There is no {wanted}. Streams:{select.listing(streams)}\nName one with --stream.")
    return signal


def _named(streams: Sequence[Stream], labels: Sequence[str], names: Sequence[str]) -> tuple[list[Stream], list[int]]:
    """The marker streams and the trigger columns that the user has named."""
    markers, triggers = [], []
    for name in names:
        if stream := select.pick_markers(streams, name):
            markers.append(stream)
        elif name in labels:
            triggers.append(labels.index(name))
        else:
            raise RtmsiError(
                f"There is no marker stream or trigger channel '{name}'. "
                f"Streams:{select.listing(streams)}\nGive --markers one of their names, or a channel's."
            )
    return list(dict.fromkeys(markers)), list(dict.fromkeys(triggers))


def choose_inputs(streams: Sequence[Stream], options: Options, counts: Mapping[int, int] | None = None) -> Inputs:
    """`counts` lets streams that hold no sample stand aside."""
    filled = [stream for stream in streams if counts is None or counts[stream.id]]
    own = [stream for stream in streams if stream.session and not options.markers]
    if len(own) > 1:
        raise RtmsiError(f"More than one run is here:{select.listing(own)}\nChoose its markers with --markers.")
    session = read_session(own[0]) if own else None
    signal = _signal(streams, filled, options, session, is_file=bool(counts))
    streams, filled = ([stream for stream in some if stream is not signal] for some in (streams, filled))

    labels = [channel.label for channel in signal.channels] if signal else []
    lines = [k for k, kind in enumerate(kinds_of(signal)) if kind == "trigger"] if signal else []
    lines = [k for k in lines if labels[k] in _COMBINED_LINES] or lines
    if options.markers:
        markers, triggers = _named(streams, labels, options.markers)
    else:
        markers = own or [stream for stream in [select.pick_markers(filled, None)] if stream]
        triggers = [] if markers else lines
        if len(triggers) > 1:
            names = ", ".join(labels[k] for k in triggers)
            raise RtmsiError(f"There are several trigger channels: {names}. Choose with --markers, which can repeat.")

    others = [stream for stream in filled if select.is_markers(stream) and stream not in markers]
    return Inputs(
        signal=signal,
        markers=tuple(markers),
        triggers=tuple(triggers),
        trigger=lines[0] if len(lines) == 1 else None,
        responses=tuple(others) if options.responses and not session else (),
        frames=next((stream for stream in streams if stream.type == "rtmsi-frames"), None),
        log=next((stream for stream in streams if stream.type == LOG.type), None),
        session=session,
    )
