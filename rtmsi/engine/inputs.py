"""Which of a recording's streams the engine follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rtmsi.design.options import Options
from rtmsi.errors import RtmsiError
from rtmsi.streams import select
from rtmsi.streams.channels import kinds_of
from rtmsi.streams.chunks import Stream
from rtmsi.streams.protocol import LOG, Session, read_session


@dataclass(frozen=True)
class Inputs:
    signal: Stream | None = None
    markers: Stream | None = None  # plain markers, or the presenter's events
    trigger: int | None = None  # a column of the signal
    responses: tuple[Stream, ...] = ()  # further streams that may hold response markers
    frames: Stream | None = None
    log: Stream | None = None
    session: Session | None = None

    @property
    def ids(self) -> set[int]:
        streams = (self.signal, self.markers, self.frames, self.log, *self.responses)
        return {stream.id for stream in streams if stream}


def choose_inputs(streams: Sequence[Stream], options: Options, counts: Mapping[int, int] | None = None) -> Inputs:
    """`counts` lets streams that hold no sample stand aside."""
    filled = [stream for stream in streams if counts is None or counts[stream.id]]
    own = [stream for stream in streams if stream.session and not options.markers]
    if len(own) > 1:
        raise RtmsiError(f"More than one run is here:{select.listing(own)}\nChoose its markers with --markers.")
    session = read_session(own[0]) if own else None

    signal = select.pick_signal(filled, options.stream) or select.pick_signal(streams, options.stream)
    if signal is None and session and session.rig.amplifier and not options.stream:
        signal = select.pick_signal(streams, session.rig.amplifier.stream)
    signals = [stream for stream in filled if select.is_signal(stream)]
    if signal is None and counts and len(signals) == 1 and not options.stream:
        signal = signals[0]
    if signal is None and (options.stream or not (session or options.responses)):
        wanted = f"signal named '{options.stream}'" if options.stream else "stream of type EEG, MEG or iEEG"
        raise RtmsiError(f"There is no {wanted}. Streams:{select.listing(streams)}\nName one with --stream.")

    labels = [channel.label for channel in signal.channels] if signal else []
    triggers = [k for k, kind in enumerate(kinds_of(signal)) if kind == "trigger"] if signal else []
    markers = own[0] if own else select.pick_markers(streams if options.markers else filled, options.markers)
    if options.markers and not markers:
        if options.markers not in labels:
            raise RtmsiError(
                f"There is no marker stream or trigger channel '{options.markers}'. "
                f"Streams:{select.listing(streams)}\nGive --markers one of their names, or a channel's."
            )
        triggers = [labels.index(options.markers)]
    elif len(triggers) > 1 and not markers:
        # MNE's own channel combines the single lines.
        triggers = [k for k in triggers if labels[k] in ("STI 014", "STI101")] or triggers
        if len(triggers) > 1:
            names = ", ".join(labels[k] for k in triggers)
            raise RtmsiError(f"There are several trigger channels: {names}. Choose one with --markers.")

    others = [stream for stream in filled if select.is_markers(stream) and stream is not markers]
    return Inputs(
        signal=signal,
        markers=markers,
        trigger=triggers[0] if len(triggers) == 1 else None,
        responses=tuple(others) if options.responses and not session else (),
        frames=next((stream for stream in streams if stream.type == "rtmsi-frames"), None),
        log=next((stream for stream in streams if stream.type == LOG.type), None),
        session=session,
    )
