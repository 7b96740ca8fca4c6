"""The channels of a signal: which are analysed, and how their numbers become µV or fT."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi import limits
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.engine.stepwise import is_stepwise
from rtmsi.errors import RtmsiError, find_channel
from rtmsi.streams.channels import BRAIN, UNITS, Kind, kinds_of, on_forehead, si_factor
from rtmsi.streams.chunks import Channel, Stream

_ELECTRODES = ("eeg", "ieeg")
_FEWEST_FOR_COMMON, _MOST_FOR_COMMON = 3, 24


@dataclass(frozen=True, eq=False)
class Layout:
    stream: Stream
    all_kinds: tuple[Kind, ...]
    picks: Ints  # the columns that are analysed
    scales: Floats  # of every column; NaN until an unknown unit has been inferred
    common: Ints  # the columns whose median stands for the reference when channels are judged; often none
    sensor_columns: Mapping[str, int] = field(default_factory=dict)  # that show true onsets, as they were named
    grids: Mapping[str, int] = field(default_factory=dict)  # the columns of each, by its contacts' prefix

    @property
    def channels(self) -> list[Channel]:
        return [self.stream.channels[k] for k in self.picks]

    @property
    def names(self) -> list[str]:
        return [channel.label for channel in self.channels]

    @property
    def kinds(self) -> list[Kind]:
        return [self.all_kinds[k] for k in self.picks]

    @property
    def units(self) -> list[str]:
        return [UNITS[kind][0] for kind in self.kinds]

    def of_same_kind(self, channel: int) -> Bools:
        """The analysed channels whose values can be compared with this one's."""
        return np.asarray(np.equal(self.kinds, self.kinds[channel]))

    def columns(self, *kinds: Kind) -> Ints:
        return np.flatnonzero([kind in kinds for kind in self.all_kinds])

    @property
    def forehead(self) -> Ints:
        """The columns of the electrodes just above the eyes."""
        return np.array([k for k in self.columns("eeg") if on_forehead(self.stream.channels[k])], dtype=int)

    def physical(self, values: NDArray[Any], columns: Ints) -> Floats:
        """Samples × columns in working units, counted from the first sample so that DC costs no precision."""
        if not len(columns):
            return np.empty((len(values), 0), np.float32)
        whole = (columns[1:] - columns[:-1] == 1).all()
        values = values[:, columns[0] : columns[-1] + 1] if whole else values[:, columns]
        with np.errstate(invalid="ignore", over="ignore"):
            precision = np.float32 if values.dtype == np.float32 else np.float64
            centred = np.subtract(values, values[:1], dtype=precision)
            centred *= self.scales[columns].astype(precision)
            return np.asarray(centred.astype(np.float32, copy=False))

    def common_mode(self, values: NDArray[Any]) -> Floats:
        """Samples × analysed channels: what a reference would take out. A median is not spoilt by a loose electrode."""
        shared = np.median(np.nan_to_num(self.physical(values, self.common), posinf=0, neginf=0), axis=1)
        return np.asarray(shared[:, None] * np.isin(self.kinds, _ELECTRODES))

    def with_inferred_units(self, values: NDArray[Any]) -> "Layout":
        """Senders that name no unit use either SI or µV and fT, which lie a million or more apart."""
        scales = self.scales.copy()
        with np.errstate(invalid="ignore", over="ignore"):
            declared = np.array([channel.scale for channel in self.stream.channels])
            swing = (
                np.ptp(values.astype(float), axis=0)
                * declared
                * ~is_stepwise(values.T.astype(float), self.stream.sfreq)
            )
        for kind, (_, size) in UNITS.items():
            unknown = [k for k in self.columns(kind) if np.isnan(scales[k])]
            moving = [swing[k] for k in unknown if 0 < swing[k] < np.inf]
            scales[unknown] = declared[unknown] * (1 / size if moving and np.median(moving) < 0.2 else 1.0)
        return replace(self, scales=scales)


def make_layout(stream: Stream, plan: AnalysisPlan, triggers: Sequence[int]) -> Layout:
    if stream.sfreq < limits.LOWEST_SFREQ:
        raise RtmsiError(
            f"Stream '{stream.name}' declares {stream.sfreq:g} Hz, and a signal needs {limits.LOWEST_SFREQ} Hz "
            "or more. Check its header, or choose another with --stream."
        )
    kinds = kinds_of(stream)
    for trigger in triggers:
        kinds[trigger] = "trigger"
    labels = [channel.label for channel in stream.channels]
    where = "--sensor" if plan.user_options.given(["onset_sensors"]) else "The rig's [onset_sensors]"
    sensors = {sensor.channel: find_channel(sensor.channel, labels, where) for sensor in plan.onset_sensors}
    # A photodiode would pass for a perfect brain response, also where it is not used for onsets.
    wired = {name.casefold() for name in plan.session.rig.onset_sensors.channels.values()} if plan.session else set()
    for k, label in enumerate(labels):
        if k in sensors.values() or label.casefold() in wired:
            kinds[k] = "sensor"
    picks = [find_channel(name, labels, "--channel") for name in plan.channels]
    if not picks and not set(kinds) & set(BRAIN):
        picks = [k for k, kind in enumerate(kinds) if kind == "misc"]
    for k in picks:  # the user knows better than the header
        kinds[k] = kinds[k] if kinds[k] in BRAIN else "eeg"
    picks = list(dict.fromkeys(picks)) or [k for k, kind in enumerate(kinds) if kind in BRAIN]
    if not picks:
        raise RtmsiError(f"Stream '{stream.name}' has no EEG or MEG channel. Name some with --channel.")
    reference = plan.analysis.preprocess.reference
    if not isinstance(reference, str) and set(kinds) & set(_ELECTRODES):
        for k in named_reference(plan, labels):  # a mastoid is often stored as a miscellaneous channel
            kinds[k] = kinds[k] if kinds[k] in _ELECTRODES else "eeg"
    if plan.unit and _size_of_unit(plan.unit) is None:
        raise RtmsiError(
            f"--unit '{plan.unit}' is unknown. Choose from: V, mV, uV, nV, T, pT, fT, or a multiple like 0.1uV."
        )
    scales = np.array([_scale(channel, kind, plan.unit) for channel, kind in zip(stream.channels, kinds, strict=True)])
    return Layout(
        stream,
        tuple(kinds),
        np.array(picks),
        scales,
        _common(stream, kinds, plan),
        sensors,
        plan.analysis.preprocess.grids,
    )


def named_reference(plan: AnalysisPlan, labels: list[str]) -> list[int]:
    where = "--reference" if plan.overrides_reference else "analysis.preprocess.reference"
    return [find_channel(name, labels, where) for name in plan.analysis.preprocess.reference]


def measures_unit(kind: Kind, unit: str) -> bool:
    """Whether this is a unit for a channel of this kind: volts for electrodes, and tesla for MEG."""
    is_tesla = unit.lower().rstrip("s").endswith(("tesla", "t")) and "volt" not in unit.lower()
    return kind in UNITS and is_tesla == (UNITS[kind][0] != "µV")


def _size_of_unit(unit: str) -> float | None:
    """Return the size in SI of the user's unit, which may be a multiple like 1000V. None if it is unknown."""
    multiple = re.fullmatch(r"(\d{1,20}(?:\.\d+)?(?:e[+-]?\d\d?)?) ?(\D+)", unit)
    if not multiple:
        return si_factor(unit)
    return float(multiple[1]) * (si_factor(multiple[2]) or 0.0) or None


def _scale(channel: Channel, kind: Kind, true_unit: str | None) -> float:
    """From the stream's numbers to working units. NaN if their unit is unknown."""
    if kind not in UNITS:
        return 1.0
    working = UNITS[kind][1]
    declared = si_factor(channel.unit)
    given = _size_of_unit(true_unit) if true_unit and measures_unit(kind, true_unit) else None
    if not given:
        return channel.scale * (declared or np.nan) / working
    # Counts of 0.001 µV are nV. Whoever says so has applied the header's factor already.
    includes_factor = math.isclose(given, channel.scale * (declared or working), rel_tol=1e-6)
    return given / working if includes_factor else channel.scale * given / working


def _common(stream: Stream, kinds: Sequence[Kind], plan: AnalysisPlan) -> Ints:
    electrodes = np.flatnonzero(np.isin(kinds, _ELECTRODES))
    after_reference = plan.analysis.reject.after_reference and plan.analysis.preprocess.reference
    if not (plan.overrides_reference or after_reference or stream.unreferenced) or len(electrodes) < _FEWEST_FOR_COMMON:
        return electrodes[:0]
    return electrodes[:: math.ceil(len(electrodes) / _MOST_FOR_COMMON)]
