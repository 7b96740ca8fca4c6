"""BrainVision, EDF, BDF, FIF, EEGLAB and KIT files, read by MNE and delivered like any other recording."""

import warnings
from collections.abc import Callable, Container, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rtmsi import limits
from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import Channel, Chunk, Damage, Offset, Samples, Stream, text_sample
from rtmsi.streams.protocol import LOG, encode

SUFFIXES = (".vhdr", ".edf", ".bdf", ".fif", ".fif.gz", ".set", ".sqd", ".con")
_UNITS = {"mag": "T", "ref_meg": "T", "grad": "T/m", "stim": "", "misc": ""}
_STRUCTURAL = ("bad", "edge", "new segment", "boundary")
_PIECE_S = 2.0


def _is_structural(text: str) -> bool:
    return text.lower().removeprefix("comment/").startswith(_STRUCTURAL)


def _signal(raw: Any, name: str) -> Stream:
    limits.within(len(raw.ch_names), limits.CHANNELS, f"{name}: channels", "Split the file.")
    limits.within(raw.info["sfreq"], limits.SFREQ, f"{name}: sampling rate", "Resample it.")
    limits.within(
        raw.info["sfreq"] * len(raw.ch_names), limits.VALUES_PER_SECOND, f"{name}: values a second", "Split it."
    )
    channels = []
    for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        x, y, z = (1000 * info["loc"][:3]).tolist()
        position = (x, y, z) if 0 < abs(x) + abs(y) + abs(z) < np.inf else None
        channels.append(Channel(info["ch_name"], kind, _UNITS.get(kind, "V"), position))
    kind = "MEG" if {"mag", "grad"} & {channel.type for channel in channels} else "EEG"
    return Stream(1, name, kind, float(raw.info["sfreq"]), "float32", tuple(channels), name)


def open_file(path: Path) -> tuple[list[Stream], dict[int, int], Callable[[Container[int] | None], Iterator[Chunk]]]:
    """Annotations become markers, and the file's bad channels and bad stretches count as such."""
    import mne

    try:
        with warnings.catch_warnings(record=True) as notes, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            raw = mne.io.read_raw(path)
    except Exception as error:  # each of MNE's readers fails in ways of its own
        raise RtmsiError(
            f"{path}: cannot be read ({error}). Check the path, and that its companion files are there."
        ) from None
    cut = any(
        "does not match the file size" in str(note.message) or "Invalid tag" in str(note.message) for note in notes
    )
    signal, sfreq = _signal(raw, path.stem), raw.info["sfreq"]
    markers = Stream(2, "annotations", "Markers", 0.0, "string", (Channel("description"),), f"{path.stem}-annotations")
    onsets = (raw.annotations.onset - raw.first_time).tolist()
    notes_in_file = list(
        zip(onsets, raw.annotations.duration.tolist(), map(str, raw.annotations.description), strict=True)
    )
    events = [(onset, text) for onset, _, text in notes_in_file if not _is_structural(text)]
    log = [encode("mark_bad", text=name) for name in raw.info["bads"]]
    log += [
        encode("bad_span", start=onset, stop=onset + length)
        for onset, length, text in notes_in_file
        if _is_structural(text) and onset + length > 0
    ]

    def everything(samples: bool) -> Iterator[Chunk]:
        yield from (signal, markers, LOG)
        yield from (text_sample(LOG.id, 0.0, text) for text in log)
        step, waiting = max(round(_PIECE_S * sfreq), 1), events[::-1]
        for start in range(0, raw.n_times, step):
            stamps = np.arange(start, min(start + step, raw.n_times)) / sfreq
            yield from (Offset(stream.id, float(stamps[0]), 0.0) for stream in (signal, markers))
            while waiting and (waiting[-1][0] <= stamps[-1] or start + step >= raw.n_times):
                yield text_sample(markers.id, *waiting.pop())
            try:
                values = raw.get_data(start=start, stop=start + len(stamps), verbose="error") if samples else None
            except Exception as error:
                yield Damage("truncated_file", f"{path.name} cannot be read beyond {stamps[0]:.0f} s ({error}).")
                return
            if values is not None:
                yield Samples(signal.id, stamps, np.ascontiguousarray(values.T, dtype=np.float32))
        if cut:
            yield Damage("truncated_file", f"{path.name} is shorter than its header says. All that it holds was read.")

    def chunks(only: Container[int] | None) -> Iterator[Chunk]:
        for chunk in everything(only is None or signal.id in only):
            if only is None or not isinstance(chunk, Samples | Offset) or chunk.stream in only:
                yield chunk

    return [signal, markers, LOG], {signal.id: raw.n_times, markers.id: len(events), LOG.id: len(log)}, chunks
