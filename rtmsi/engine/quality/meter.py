"""What one second of signal says of each channel. Nothing here remembers an earlier second."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi import limits
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.engine.layout import Layout
from rtmsi.streams.channels import UNITS_PER_EEG_UV

# Limits are in µV for scalp EEG. Other sensors are measured in this many of their own units.
_FRONTAL = re.compile(r"(eeg )?(fp[12z]|af[78]|v?eog.*)", re.IGNORECASE)
_CHECK_RATE = 250  # faster signals are averaged down to about this
# Column k of a spectrum is k + 1 Hz.
_TOP_HZ = 66
_SLOW_BAND = slice(0, 14)
_FAST_BAND = slice(14, 45)
_BRIDGE_BAND = slice(1, 45)

_FLAT_UV = 0.5  # peak to peak, like the next two
_CLIPPING_UV = 100
_BLINK_UV = 80
_RAIL_UV = 1e5  # a flat channel this far from 0 is at the limit of its range
_CLIPPED_SHARE = 0.05
_FAST_NOISE_UV = 50  # RMS, like the next three
SLOW_NOISE_UV = 150
_ODD_ONE_OUT_UV = 15
_MAINS_UV = 15
_ODD_ONE_OUT_FACTOR = 4  # against the median channel
_MAINS_OVER_BESIDE = 30  # in power, against the bins beside it
# Bridged channels differ by less than all three of these.
_BRIDGE_UV2 = 1.0
_BRIDGE_OF_MEDIAN = 0.03  # of the difference within the median pair
_BRIDGE_OF_SIGNAL = 0.01  # of their own power
_FEWEST_FOR_BRIDGES = 5


@dataclass(frozen=True)
class NoiseLevel:
    """The level of one kind of noise, on each channel."""

    rms: Floats  # in µV or fT
    of_limit: Floats  # over 1, it is a fault


@dataclass(frozen=True)
class Reading:
    """Each array has a value for each analysed channel."""

    faults: dict[str, Bools]
    slow: NoiseLevel
    fast: NoiseLevel
    mains: NoiseLevel
    mains_hz: list[int]
    twins: Ints  # the channel that each is bridged to, or −1
    typical_uv: Floats  # the RMS of the median channel of its kind, on the scale of scalp EEG
    shared_rms: float  # of what a reference would take out
    blink: bool


def _fourier_basis(times: Floats, hz: Ints) -> Floats:
    """Return the matrix that detrends a block, applies a Hann taper and takes its spectrum.

    It is samples × (2 × frequencies), with the real and imaginary parts side by side, so that one real product does
    it all. The squares of a band's bins sum to that band's mean square.
    """
    count = len(times)
    taper = np.hanning(count + 1)[:-1]
    scale = (2 / count / (taper @ taper)) ** 0.5
    basis = np.exp(-2j * np.pi * np.outer(times, hz)) * taper[:, None] * scale
    trend, _ = np.linalg.qr(np.column_stack([np.ones(count), times]))
    detrended = basis - trend @ (trend.T @ basis)
    return np.ascontiguousarray(detrended, dtype=np.complex64).view(np.float32)


class Meter:
    def __init__(self, layout: Layout, plan: AnalysisPlan) -> None:
        self._layout = layout
        sfreq = layout.stream.sfreq
        self.block = max(round(sfreq), 8)  # the samples of one reading
        self._step = max(self.block // _CHECK_RATE, 1)  # So many samples are averaged into one.
        count = self.block // self._step
        hz = np.arange(1, min(_TOP_HZ, count // 2))
        self._basis = _fourier_basis(np.arange(count) * self._step / sfreq, hz)

        self._mains = [int(line) for line in plan.mains if line + 5 <= len(hz)]
        # Averaging samples down weakens what is fast.
        cycles_per_sample = np.array(self._mains) / sfreq
        self._mains_gain = (np.sinc(self._step * cycles_per_sample) / np.sinc(cycles_per_sample))[:, None]

        self._is_of_kind = {kind: np.equal(layout.kinds, kind) for kind in {"eeg", *layout.kinds}}
        self.eeg_scale = np.array([UNITS_PER_EEG_UV[kind] for kind in layout.kinds], dtype=np.float32)
        is_frontal = [bool(_FRONTAL.fullmatch(channel.label)) for channel in layout.stream.channels]
        self._eye_columns = np.flatnonzero(is_frontal)
        self._is_near_eyes = np.isin(layout.picks, self._eye_columns)
        self._is_reference = np.isin(layout.names, layout.stream.reference) & (not layout.stream.unreferenced)

    def read(self, raw: NDArray[Any], stepwise: Bools) -> Reading:
        """Measure a block of samples × columns. `stepwise` marks the channels that are known to be no brain's."""
        # For speed, the whole block is read only three times: for its highest values, its lowest, and its averages.
        picks = self._layout.picks
        eeg_scale = self.eeg_scale
        with np.errstate(invalid="ignore", over="ignore"):
            high = raw.max(axis=0)[picks]
            low = raw.min(axis=0)[picks]
            scales = self._layout.scales[picks]
            swing = (high - low.astype(float)) * scales / eeg_scale
            offset = np.abs(high * scales / eeg_scale)
            decimated = self._decimate(raw)
        missing = ~(swing < limits.LARGEST_VALUE)
        swing[missing] = 0
        live = (swing > _FLAT_UV) & ~stepwise

        spectrum, shared_rms = self._spectrum(decimated, missing)
        power = spectrum.real**2 + spectrum.imag**2
        slow_uv = np.sqrt(power[:, _SLOW_BAND].sum(axis=1))
        fast_uv = np.sqrt(power[:, _FAST_BAND].sum(axis=1))
        blink = self._has_blink(decimated)
        explained_by_blink = self._is_near_eyes & blink
        slow = NoiseLevel(slow_uv * eeg_scale, slow_uv / SLOW_NOISE_UV * ~explained_by_blink)
        odd_one_out_uv = np.maximum(_ODD_ONE_OUT_FACTOR * self._median_by_kind(fast_uv, live), _ODD_ONE_OUT_UV)
        fast = NoiseLevel(fast_uv * eeg_scale, fast_uv / np.minimum(odd_one_out_uv, _FAST_NOISE_UV))
        mains, mains_hz = self._mains_noise(power)
        twins = self._bridged_twins(spectrum[:, _BRIDGE_BAND], live)
        is_at_rail = ~live & (offset > _RAIL_UV)

        return Reading(
            faults={
                "missing_values": missing,
                "not_brain": stepwise,
                "saturated": self._clipped(raw, high, low, swing > _CLIPPING_UV) | is_at_rail,
                "flat_channel": ~live & ~self._is_reference,
                "noisy_channel": (fast.of_limit > 1) | (slow.of_limit > 1),
                "line_noise": mains.of_limit > 1,
                "bridged": twins >= 0,
            },
            slow=slow,
            fast=fast,
            mains=mains,
            mains_hz=mains_hz,
            twins=twins,
            typical_uv=self._median_by_kind(np.hypot(slow_uv, fast_uv), (swing > 0) & ~stepwise),
            shared_rms=shared_rms,
            blink=blink,
        )

    def _decimate(self, raw: NDArray[Any]) -> Floats:
        """Return the mean of each `_step` samples."""
        count = len(self._basis)
        step = self._step
        values = raw[: count * step]
        if values.dtype.kind != "f":
            values = values.astype(float)
        return np.asarray(np.full(step, 1 / step, values.dtype) @ values.reshape(count, step, -1))

    def _spectrum(self, decimated: Floats, missing: Bools) -> tuple[Complexes, float]:
        """Return channels × frequencies on the scale of scalp EEG, and the RMS of the common mode taken out."""
        data = self._layout.physical(decimated, self._layout.picks)  # samples × channels
        if missing.any():
            data[:, missing] = 0
        shared_rms = 0.0
        if len(self._layout.common):
            shared = self._layout.common_mode(decimated)
            data = data - shared
            shared_rms = float(shared.std(axis=0).max())
        return (data.T @ self._basis / self.eeg_scale[:, None]).view(np.complex64), shared_rms

    def _median_by_kind(self, values: Floats, live: Bools) -> Floats:
        """Return for each channel the median over the live channels of its kind, or infinity if there are none."""
        medians = np.full(len(values), np.inf)
        for is_of_kind in self._is_of_kind.values():
            ordered = np.sort(values[live & is_of_kind])
            if len(ordered):
                medians[is_of_kind] = ordered[(len(ordered) - 1) // 2]
        return medians

    def _mains_noise(self, power: Floats) -> tuple[NoiseLevel, list[int]]:
        """Return each channel's level of mains, and the frequency at which that is stronger."""
        channels = len(power)
        if not self._mains:
            return NoiseLevel(np.zeros(channels), np.zeros(channels)), [0] * channels
        at_lines = []
        beside_lines = []
        for hz in self._mains:
            column = hz - 1
            at_lines.append(power[:, column - 1 : column + 2].sum(axis=1))
            beside_lines.append(power[:, [column + step for step in (-5, -4, -3, 3, 4, 5)]].mean(axis=1))
        line_power = np.array(at_lines)  # lines × channels
        rms = np.sqrt(line_power) / self._mains_gain
        # Broad noise has power at 50 Hz too, and is not mains.
        is_peak = line_power > _MAINS_OVER_BESIDE * np.array(beside_lines)
        of_limit = (rms / _MAINS_UV * is_peak).max(axis=0)
        stronger_hz = [self._mains[line] for line in line_power.argmax(axis=0)]
        return NoiseLevel(rms.max(axis=0) * self.eeg_scale, of_limit), stronger_hz

    def _clipped(self, raw: NDArray[Any], high: Floats, low: Floats, is_large: Bools) -> Bools:
        """Return which of the channels with a large swing stay at their highest or lowest value."""
        clipped = np.zeros(len(is_large), dtype=bool)
        if is_large.any():
            values = raw[:: self._step][:, self._layout.picks[is_large]]
            is_at_extreme = (values == high[is_large]) | (values == low[is_large])
            # Mains that is locked to the sampling returns to its peak too, but does not stay there.
            stays = values[1:] == values[:-1]
            clipped[is_large] = (is_at_extreme[1:] & stays).mean(axis=0) > _CLIPPED_SHARE
        return clipped

    def _bridged_twins(self, spectrum: Complexes, live: Bools) -> Ints:
        """Return the channel that each is bridged to, or −1, by electrical distance (Tenke & Kayser, 2001).

        That distance is the power of the difference between two channels.
        """
        twins = np.full(len(live), -1)
        scalp = np.flatnonzero(live & self._is_of_kind["eeg"])
        if len(scalp) < _FEWEST_FOR_BRIDGES:
            return twins
        vectors = np.ascontiguousarray(spectrum[scalp]).view(np.float32)
        powers = np.einsum("ij,ij->i", vectors, vectors)
        vectors -= vectors.mean(axis=0)  # What all share would cost the precision that the differences need.
        # |a − b|² is |a|² − 2a·b + |b|². The first term is the same along a row, so the ranking does without it.
        ranking = vectors @ (-2 * vectors).T + np.einsum("ij,ij->i", vectors, vectors)
        np.fill_diagonal(ranking, np.inf)
        nearest = ranking.argmin(axis=1)
        distances = ((vectors - vectors[nearest]) ** 2).sum(axis=1)
        median_distance = np.sort(distances)[len(distances) // 2]
        is_bridged = distances < _BRIDGE_UV2
        is_bridged &= distances < _BRIDGE_OF_MEDIAN * median_distance
        is_bridged &= distances < _BRIDGE_OF_SIGNAL * powers
        twins[scalp[is_bridged]] = scalp[nearest[is_bridged]]
        return twins

    def _has_blink(self, decimated: Floats) -> bool:
        """Return whether most channels near the eyes, or half of more than two, have a large and slow deflection."""
        channels = len(self._eye_columns)
        if not channels:
            return False
        data = self._layout.physical(decimated, self._eye_columns)
        data[~(np.abs(data) < limits.LARGEST_VALUE)] = 0
        width = max(len(data) // 10, 1)  # A tenth of a second holds whole cycles of either mains.
        bins = len(data) // width
        smooth = data[: bins * width].reshape(bins, width, channels).mean(axis=1)
        smooth -= np.arange(bins)[:, None] * (smooth[-1] - smooth[0]) / (bins - 1)  # This takes out the drift.
        needed_share = 0.4 if channels > 2 else 0.5
        return bool(np.mean(np.ptp(smooth, axis=0) > _BLINK_UV) > needed_share)
