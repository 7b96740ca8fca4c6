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
_SLOW_BAND, _FAST_BAND, _BRIDGE_BAND = slice(0, 14), slice(14, 45), slice(1, 45)

_FLAT_UV = 0.5  # peak to peak, like the next two
_CLIPPING_UV = 100
_BLINK_UV = 80
_RAIL_UV = 1e5  # a flat channel this far from 0 is at the limit of its range
_CLIPPED_SHARE = 0.05
_FAST_NOISE_UV = 50  # RMS, like the next four
SLOW_NOISE_UV = 150
_ODD_ONE_OUT_UV, _ODD_ONE_OUT_FACTOR = 15, 4  # against the median channel
_MAINS_UV, _MAINS_OVER_BESIDE = 15, 30
# Bridged channels differ by less than all three of these: in µV², against the median pair, and against their signal.
_BRIDGE_UV2, _BRIDGE_OF_MEDIAN, _BRIDGE_OF_SIGNAL = 1.0, 0.03, 0.01
_FEWEST_FOR_BRIDGES = 5


@dataclass(frozen=True)
class NoiseLevel:
    """Of one kind of noise, on each channel."""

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


class Meter:
    def __init__(self, layout: Layout, plan: AnalysisPlan) -> None:
        self._layout = layout
        self.block = max(round(layout.stream.sfreq), 8)
        self._step = max(self.block // _CHECK_RATE, 1)
        count = self.block // self._step
        times = np.arange(count) * self._step / layout.stream.sfreq
        hz = np.arange(1, min(_TOP_HZ, count // 2))
        taper = np.hanning(count + 1)[:-1]
        # Scaled so that the squares of a band's bins sum to its mean square.
        basis = np.exp(-2j * np.pi * np.outer(times, hz)) * taper[:, None] * (2 / count / (taper @ taper)) ** 0.5
        trend = np.linalg.qr(np.column_stack([np.ones(count), times]))[0]
        self._basis = np.ascontiguousarray(basis - trend @ (trend.T @ basis), dtype=np.complex64).view(np.float32)
        self._mains = [int(f) for f in plan.mains if f + 5 <= len(hz)]
        # Averaging samples down weakens what is fast.
        turns = np.array(self._mains) / layout.stream.sfreq
        self._mains_gain = (np.sinc(self._step * turns) / np.sinc(turns))[:, None]
        self._kinds = {kind: np.equal(layout.kinds, kind) for kind in {"eeg", *layout.kinds}}
        self.eeg_scale = np.array([UNITS_PER_EEG_UV[kind] for kind in layout.kinds], dtype=np.float32)
        self._eyes = np.flatnonzero([bool(_FRONTAL.fullmatch(c.label)) for c in layout.stream.channels])
        self._near_eyes = np.isin(layout.picks, self._eyes)
        self._is_reference = np.isin(layout.names, layout.stream.reference) & (not layout.stream.unreferenced)

    def read(self, raw: NDArray[Any], stepwise: Bools) -> Reading:
        """`raw` is a block of samples. `stepwise` marks the channels that are known to be no brain channels."""
        # The whole block is read three times, and all else works on what those leave.
        picks = self._layout.picks
        eeg_scale = self.eeg_scale
        with np.errstate(invalid="ignore", over="ignore"):
            high = raw.max(axis=0)[picks]
            low = raw.min(axis=0)[picks]
            scales = self._layout.scales[picks]
            swing = (high - low.astype(float)) * scales / eeg_scale
            offset = np.abs(high * scales / eeg_scale)
            slower = self._decimate(raw)
        x = self._layout.physical(slower, picks)
        missing = ~(swing < limits.LARGEST_VALUE)
        shared_rms = 0.0
        if missing.any():
            x[:, missing] = swing[missing] = 0
        if len(self._layout.common):
            shared = self._layout.common_mode(slower)
            x = x - shared
            shared_rms = float(shared.std(axis=0).max())
        spectrum = (x.T @ self._basis / eeg_scale[:, None]).view(np.complex64)
        power = spectrum.real**2 + spectrum.imag**2
        slow = np.sqrt(power[:, _SLOW_BAND].sum(axis=1))
        fast = np.sqrt(power[:, _FAST_BAND].sum(axis=1))

        live = (swing > _FLAT_UV) & ~stepwise
        blink = self._blink(slower)
        odd_one_out = np.maximum(_ODD_ONE_OUT_FACTOR * self._median_by_kind(fast, live), _ODD_ONE_OUT_UV)
        fast_level = NoiseLevel(fast * eeg_scale, fast / np.minimum(odd_one_out, _FAST_NOISE_UV))
        slow_level = NoiseLevel(slow * eeg_scale, slow / SLOW_NOISE_UV * ~(self._near_eyes & blink))
        mains_level, mains_hz = self._line(power)
        twins = self._twins(spectrum[:, _BRIDGE_BAND], live)
        faults = {
            "missing_values": missing,
            "not_brain": stepwise,
            "saturated": self._clipped(raw, high, low, swing > _CLIPPING_UV) | (~live & (offset > _RAIL_UV)),
            "flat_channel": ~live & ~self._is_reference,
            "noisy_channel": (fast_level.of_limit > 1) | (slow_level.of_limit > 1),
            "line_noise": mains_level.of_limit > 1,
            "bridged": twins >= 0,
        }
        typical = self._median_by_kind(np.hypot(slow, fast), (swing > 0) & ~stepwise)
        return Reading(faults, slow_level, fast_level, mains_level, mains_hz, twins, typical, shared_rms, blink)

    def _decimate(self, raw: NDArray[Any]) -> Floats:
        count = len(self._basis)
        step = self._step
        values = raw[: count * step] if raw.dtype.kind == "f" else raw[: count * step].astype(float)
        return np.asarray(np.full(step, 1 / step, values.dtype) @ values.reshape(count, step, -1))

    def _median_by_kind(self, values: Floats, live: Bools) -> Floats:
        result = np.full(len(values), np.inf)
        for alike in self._kinds.values():
            ordered = np.sort(values[live & alike])
            if len(ordered):
                result[alike] = ordered[(len(ordered) - 1) // 2]
        return result

    def _line(self, power: Floats) -> tuple[NoiseLevel, list[int]]:
        if not self._mains:
            return NoiseLevel(np.zeros(len(power)), np.zeros(len(power))), [0] * len(power)
        lines = np.array([power[:, f - 2 : f + 1].sum(axis=1) for f in self._mains])
        beside = np.array([power[:, [f - 6, f - 5, f - 4, f + 2, f + 3, f + 4]].mean(axis=1) for f in self._mains])
        rms = np.sqrt(lines) / self._mains_gain
        # Broad noise has power at 50 Hz too, and is not mains.
        of_limit = (rms / _MAINS_UV * (lines > _MAINS_OVER_BESIDE * beside)).max(axis=0)
        return NoiseLevel(rms.max(axis=0) * self.eeg_scale, of_limit), [self._mains[k] for k in lines.argmax(axis=0)]

    def _clipped(self, raw: NDArray[Any], high: Floats, low: Floats, large: Bools) -> Bools:
        clipped = np.zeros(len(large), dtype=bool)
        if large.any():
            part = raw[:: self._step][:, self._layout.picks[large]]
            at_rail = (part == high[large]) | (part == low[large])
            # Mains that is locked to the sampling returns to its peak too, but does not stay there.
            clipped[large] = (at_rail[1:] & (part[1:] == part[:-1])).mean(axis=0) > _CLIPPED_SHARE
        return clipped

    def _twins(self, spectrum: Complexes, live: Bools) -> NDArray[Any]:
        """The channel that each is bridged to, or −1: by electrical distance (Tenke & Kayser, 2001)."""
        twins = np.full(len(live), -1)
        scalp = np.flatnonzero(live & self._kinds["eeg"])
        if len(scalp) < _FEWEST_FOR_BRIDGES:
            return twins
        vectors = np.ascontiguousarray(spectrum[scalp]).view(np.float32)
        powers = np.einsum("ij,ij->i", vectors, vectors)
        vectors -= vectors.mean(axis=0)  # what all share would cost the precision that the differences need
        sizes = np.einsum("ij,ij->i", vectors, vectors)
        distances = vectors @ (-2 * vectors).T + sizes
        np.fill_diagonal(distances, np.inf)
        closest = distances.argmin(axis=1)
        nearest = ((vectors - vectors[closest]) ** 2).sum(axis=1)
        median = np.sort(nearest)[len(nearest) // 2]
        close = (
            (nearest < _BRIDGE_OF_MEDIAN * median) & (nearest < _BRIDGE_OF_SIGNAL * powers) & (nearest < _BRIDGE_UV2)
        )
        twins[scalp[close]] = scalp[closest[close]]
        return twins

    def _blink(self, raw: NDArray[Any]) -> bool:
        """A large, slow deflection in most of the channels near the eyes, or in half of more than two."""
        if not len(self._eyes):
            return False
        x = self._layout.physical(raw, self._eyes)
        x[~(np.abs(x) < limits.LARGEST_VALUE)] = 0
        width = max(len(x) // 10, 1)  # a tenth of a second holds whole cycles of either mains
        smooth = x[: len(x) // width * width].reshape(-1, width, x.shape[1]).mean(axis=1)
        smooth -= np.arange(len(smooth))[:, None] * (smooth[-1] - smooth[0]) / (len(smooth) - 1)
        needed = 0.4 if len(self._eyes) > 2 else 0.5
        return bool(np.mean(np.ptp(smooth, axis=0) > _BLINK_UV) > needed)
