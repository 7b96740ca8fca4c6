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
_FEWEST_FOR_COMMON = 3
_MOST_FOR_COMMON = 24
_LARGEST_SI_SWING = 0.2  # A channel of unknown unit that swings less than this is taken to be in V or T.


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
        """Return the analysed channels whose values can be compared with this one's."""
        return np.asarray(np.equal(self.kinds, self.kinds[channel]))

    def columns(self, *kinds: Kind) -> Ints:
        return np.flatnonzero([kind in kinds for kind in self.all_kinds])

    @property
    def forehead(self) -> Ints:
        """The columns of the electrodes just above the eyes."""
        return np.array([k for k in self.columns("eeg") if on_forehead(self.stream.channels[k])], dtype=int)

    def physical(self, values: NDArray[Any], columns: Ints) -> Floats:
        """Return samples × columns in µV or fT, counted from the first sample so that DC costs no precision."""
        if not len(columns):
            return np.empty((len(values), 0), np.float32)
        are_adjacent = (columns[1:] - columns[:-1] == 1).all()
        values = values[:, columns[0] : columns[-1] + 1] if are_adjacent else values[:, columns]
        with np.errstate(invalid="ignore", over="ignore"):
            precision = np.float32 if values.dtype == np.float32 else np.float64
            centred = np.subtract(values, values[:1], dtype=precision)
            centred *= self.scales[columns].astype(precision)
            return np.asarray(centred.astype(np.float32, copy=False))

    def common_mode(self, values: NDArray[Any]) -> Floats:
        """Return what a reference would take out, as samples × analysed channels.

        It is a median, which a loose electrode does not spoil.
        """
        shared = np.median(np.nan_to_num(self.physical(values, self.common), posinf=0, neginf=0), axis=1)
        return np.asarray(shared[:, None] * np.isin(self.kinds, _ELECTRODES))

    def with_inferred_units(self, values: NDArray[Any]) -> "Layout":
        """Return the layout with a unit for each channel that names none, judged by these first samples.

        Such senders use either SI or µV and fT, which lie a million or more apart.
        """
        scales = self.scales.copy()
        declared = np.array([channel.scale for channel in self.stream.channels])
        with np.errstate(invalid="ignore", over="ignore"):
            numbers = values.astype(float)
            swings = np.ptp(numbers, axis=0) * declared * ~is_stepwise(numbers.T, self.stream.sfreq)
        for kind, (_, working_unit) in UNITS.items():
            unknown = [column for column in self.columns(kind) if np.isnan(scales[column])]
            usable_swings = [swings[column] for column in unknown if 0 < swings[column] < np.inf]
            is_si = usable_swings and np.median(usable_swings) < _LARGEST_SI_SWING
            scales[unknown] = declared[unknown] * (1 / working_unit if is_si else 1.0)
        return replace(self, scales=scales)


def make_layout(stream: Stream, plan: AnalysisPlan, triggers: Sequence[int]) -> Layout:
    """Return what each of a signal's columns is, by its header and the plan. `triggers` are those that give trials."""
    if stream.sfreq < limits.LOWEST_SFREQ:
        raise RtmsiError(
            f"Stream '{stream.name}' declares {stream.sfreq:g} Hz, and a signal needs {limits.LOWEST_SFREQ} Hz "
            "or more. Check its header, or choose another with --stream."
        )
    labels = [channel.label for channel in stream.channels]
    kinds = kinds_of(stream)
    for column in triggers:
        kinds[column] = "trigger"
    where = "--sensor" if plan.user_options.given(["onset_sensors"]) else "The rig's [onset_sensors]"
    sensor_columns = {sensor.channel: find_channel(sensor.channel, labels, where) for sensor in plan.onset_sensors}
    # A photodiode would pass for a perfect brain response, also where it is not used for onsets.
    for column in (*sensor_columns.values(), *_wired_sensors(plan, labels)):
        kinds[column] = "sensor"

    picks = _analysed_columns(plan, labels, kinds)
    if not picks:
        raise RtmsiError(f"Stream '{stream.name}' has no EEG or MEG channel. Name some with --channel.")
    for column in picks:
        if kinds[column] not in BRAIN:  # The user knows better than the header.
            kinds[column] = "eeg"
    has_reference_channels = not isinstance(plan.analysis.preprocess.reference, str)
    if has_reference_channels and set(kinds) & set(_ELECTRODES):
        for column in named_reference(plan, labels):
            if kinds[column] not in _ELECTRODES:  # A mastoid is often stored as a miscellaneous channel.
                kinds[column] = "eeg"

    if plan.unit and _size_of_unit(plan.unit) is None:
        raise RtmsiError(
            f"--unit '{plan.unit}' is unknown. Choose from: V, mV, uV, nV, T, pT, fT, or a multiple like 0.1uV."
        )
    scales = [_scale(channel, kind, plan.unit) for channel, kind in zip(stream.channels, kinds, strict=True)]
    return Layout(
        stream=stream,
        all_kinds=tuple(kinds),
        picks=np.array(picks),
        scales=np.array(scales),
        common=_common_columns(stream, kinds, plan),
        sensor_columns=sensor_columns,
        grids=plan.analysis.preprocess.grids,
    )


def _wired_sensors(plan: AnalysisPlan, labels: Sequence[str]) -> list[int]:
    """Return the columns on which the rig has an onset sensor."""
    if not plan.session:
        return []
    wired = {name.casefold() for name in plan.session.rig.onset_sensors.channels.values()}
    return [column for column, label in enumerate(labels) if label.casefold() in wired]


def _analysed_columns(plan: AnalysisPlan, labels: list[str], kinds: Sequence[Kind]) -> list[int]:
    """Return the columns that the user names, or else the brain channels, or else the miscellaneous ones."""
    if plan.channels:
        named = [find_channel(name, labels, "--channel") for name in plan.channels]
        return list(dict.fromkeys(named))
    brain = [column for column, kind in enumerate(kinds) if kind in BRAIN]
    return brain or [column for column, kind in enumerate(kinds) if kind == "misc"]


def named_reference(plan: AnalysisPlan, labels: list[str]) -> list[int]:
    where = "--reference" if plan.overrides_reference else "analysis.preprocess.reference"
    return [find_channel(name, labels, where) for name in plan.analysis.preprocess.reference]


def measures_unit(kind: Kind, unit: str) -> bool:
    """Return whether this is a unit for a channel of this kind: volts for electrodes, and tesla for MEG."""
    is_tesla = unit.lower().rstrip("s").endswith(("tesla", "t")) and "volt" not in unit.lower()
    return kind in UNITS and is_tesla == (UNITS[kind][0] != "µV")


def _size_of_unit(unit: str) -> float | None:
    """Return the size in SI of the user's unit, which may be a multiple like 1000V. None if it is unknown."""
    multiple = re.fullmatch(r"(\d{1,20}(?:\.\d+)?(?:e[+-]?\d\d?)?) ?(\D+)", unit)
    if not multiple:
        return si_factor(unit)
    size = float(multiple[1]) * (si_factor(multiple[2]) or 0.0)
    return size or None


def _scale(channel: Channel, kind: Kind, true_unit: str | None) -> float:
    """Return the factor from the stream's numbers to µV or fT, or NaN if their unit is unknown."""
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


def _common_columns(stream: Stream, kinds: Sequence[Kind], plan: AnalysisPlan) -> Ints:
    """Return some electrodes from all over the cap, if channels are to be judged as after a reference."""
    electrodes = np.flatnonzero(np.isin(kinds, _ELECTRODES))
    rejects_after_reference = plan.analysis.reject.after_reference and plan.analysis.preprocess.reference
    is_wanted = plan.overrides_reference or rejects_after_reference or stream.unreferenced
    if not is_wanted or len(electrodes) < _FEWEST_FOR_COMMON:
        return electrodes[:0]
    step = math.ceil(len(electrodes) / _MOST_FOR_COMMON)
    return electrodes[::step]
