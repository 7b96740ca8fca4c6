"""Channel faults, from each second of signal. A fault must show in three of the last four seconds."""

import re
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi import limits
from rtmsi.arrays import Bools, Complexes, Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.layout import Layout
from rtmsi.engine.plan import Plan
from rtmsi.engine.stepwise import StepWatch
from rtmsi.streams.channels import UNITS

# In order of precedence: a channel shows only its first fault.
FAULTS = {
    "missing_values": "{name} sends no numbers (NaN). Check the amplifier's channel set-up.",
    "not_brain": "{name} moves like a clock, a counter or a switch, and is left out. If it holds triggers, name it "
    "with --markers; if it is a brain channel, with --channel.",
    "saturated": "{name} is at the limit of the amplifier's range. Check its contact, and the reference.",
    "flat_channel": "{name} is flat. Check that it is plugged in.",
    "noisy_channel": "{name} is noisy. Check its contact, and ask the participant to relax.",
    "line_noise": "{name} picks up {mains} Hz mains. Check its contact, and move cables away from power.",
    "bridged": "{name} carries the same signal as {twin}. Look for gel or sweat between them.",
}
# Limits are in µV for scalp EEG. Other sensors are measured in this many of their own units.
_YARDSTICK = {"eeg": 1.0, "ieeg": 5.0, "mag": 40.0, "grad": 15.0}
_FRONTAL = re.compile(r"(eeg )?(fp[12z]|af[78]|v?eog.*)", re.IGNORECASE)
_CHECK_RATE = 250  # faster signals are averaged down to about this
# Column k of a spectrum is k + 1 Hz.
_TOP_HZ = 66
_SLOW_BAND, _FAST_BAND, _BRIDGE_BAND = slice(0, 14), slice(14, 45), slice(1, 45)
_LASTING, _OUT_OF = 3, 4  # seconds

_FLAT_UV = 0.5  # peak to peak, like the next two
_CLIPPING_UV = 100
_BLINK_UV = 80
_RAIL_UV = 1e5  # a flat channel this far from 0 is at the limit of its range
_CLIPPED_SHARE = 0.05
_FAST_NOISE_UV = 50  # RMS, like the next four
_SLOW_NOISE_UV = 150
_ODD_ONE_OUT_UV, _ODD_ONE_OUT_FACTOR = 15, 4  # against the median channel
_MAINS_UV, _MAINS_OVER_BESIDE = 15, 30
_PLAUSIBLE_UV = (0.1, 3000)
# Bridged channels differ by less than all three of these: in µV², against the median pair, and against their signal.
_BRIDGE_UV2, _BRIDGE_OF_MEDIAN, _BRIDGE_OF_SIGNAL = 1.0, 0.03, 0.01
_FEWEST_FOR_BRIDGES = 5


class Quality:
    def __init__(self, layout: Layout, plan: Plan, alerts: Alerts) -> None:
        self._layout, self._alerts, self._names = layout, alerts, layout.names
        self.block = max(round(layout.stream.sfreq), 8)
        self._step = max(self.block // _CHECK_RATE, 1)
        count = self.block // self._step
        times = np.arange(count) * self._step / layout.stream.sfreq
        self._hz = np.arange(1, min(_TOP_HZ, count // 2))
        taper = np.hanning(count + 1)[:-1]
        # Scaled so that the squares of a band's bins sum to its mean square.
        basis = np.exp(-2j * np.pi * np.outer(times, self._hz)) * taper[:, None] * (2 / count / (taper @ taper)) ** 0.5
        trend = np.linalg.qr(np.column_stack([np.ones(count), times]))[0]
        self._basis = np.ascontiguousarray(basis - trend @ (trend.T @ basis), dtype=np.complex64).view(np.float32)
        self._mains = [int(f) for f in plan.mains if f + 5 <= len(self._hz)]
        self._kinds = {kind: np.equal(layout.kinds, kind) for kind in {"eeg", *layout.kinds}}
        self._yardstick = np.array([_YARDSTICK[kind] for kind in layout.kinds], dtype=np.float32)
        self._eyes = np.flatnonzero([bool(_FRONTAL.fullmatch(c.label)) for c in layout.stream.channels])
        self._near_eyes = np.isin(layout.picks, self._eyes)
        self._has_reference = bool(plan.analysis.preprocess.reference) or plan.options.plain
        self._is_reference = np.isin(self._names, layout.stream.reference) & (not layout.stream.unreferenced)
        self._steps = StepWatch(len(self._names), layout.stream.sfreq, trusted=bool(plan.options.channels))
        self._last_sample: NDArray[Any] | None = None
        self._recent: deque[Bools] = deque(maxlen=_OUT_OF)
        self._recent_blinks: deque[bool] = deque(maxlen=_OUT_OF)
        self._recent_units: deque[float] = deque(maxlen=_LASTING)
        self.seconds = self.blinks = 0
        self.status: list[str] = ["good"] * len(self._names)
        self.rms: Floats = np.zeros(len(self._names))
        self.bad_seconds = np.zeros(len(self._names), dtype=int)

    def add(self, raw: NDArray[Any], marked_bad: Bools) -> None:
        # The whole block is read three times, and all else works on what those leave.
        picks = self._layout.picks
        with np.errstate(invalid="ignore", over="ignore"):
            high, low, scales = raw.max(axis=0)[picks], raw.min(axis=0)[picks], self._layout.scales[picks]
            swing, offset = (
                (high - low.astype(float)) * scales / self._yardstick,
                np.abs(high * scales / self._yardstick),
            )
            slower = self._decimate(raw)
        x, missing = self._layout.physical(slower, picks), ~(swing < limits.LARGEST_VALUE)
        if missing.any():
            x[:, missing] = swing[missing] = 0
        if len(self._layout.common):
            x = x - (shared := self._layout.common_mode(slower))
            self._report_common_mode(shared)
        stepwise = self._stepwise(raw)
        spectrum = (x.T @ self._basis / self._yardstick[:, None]).view(np.complex64)
        power = spectrum.real**2 + spectrum.imag**2
        slow, fast = np.sqrt(power[:, _SLOW_BAND].sum(axis=1)), np.sqrt(power[:, _FAST_BAND].sum(axis=1))
        self.seconds += 1
        self.rms = np.hypot(slow, fast) * self._yardstick
        if self._wrong_unit(np.hypot(slow, fast), (swing > 0) & ~stepwise):
            self.status = ["unknown"] * len(self._names)
            return

        live = (swing > _FLAT_UV) & ~stepwise
        typical = self._median_by_kind(fast, live)
        blink = self._blink(slower)
        eyes = self._near_eyes & blink
        line, mains = self._line(power)
        twins = self._twins(spectrum[:, _BRIDGE_BAND], live)
        odd_one_out = (fast > _ODD_ONE_OUT_UV) & (fast > _ODD_ONE_OUT_FACTOR * typical)
        faults = {
            "missing_values": missing,
            "not_brain": stepwise,
            "saturated": self._clipped(raw, high, low, swing > _CLIPPING_UV) | (~live & (offset > _RAIL_UV)),
            "flat_channel": ~live & ~self._is_reference,
            "noisy_channel": (fast > _FAST_NOISE_UV) | odd_one_out | ((slow > _SLOW_NOISE_UV) & ~eyes),
            "line_noise": line,
            "bridged": twins >= 0,
        }
        self._recent.append(np.array([faults[code] for code in FAULTS]))
        lasting = (np.sum(self._recent, axis=0) >= _LASTING) & ~marked_bad
        before, self.status = self.status, ["marked_bad" if bad else "good" for bad in marked_bad]
        for k in np.flatnonzero(lasting.any(axis=0)):
            code = self.status[k] = list(FAULTS)[int(np.argmax(lasting[:, k]))]
            self.bad_seconds[k] += 1
            if faults[code][k]:
                message = FAULTS[code].format(name=self._names[k], mains=mains[k], twin=self._names[twins[k]])
                self._alerts.add(code, message, self._names[k], lasts=4.0)
        for name, old, new in zip(self._names, before, self.status, strict=True):
            if old != new:
                self._alerts.clear(old, name)

    def _report_common_mode(self, shared: Floats) -> None:
        if not self._has_reference and (rms := float(shared.std(axis=0).max())) > _SLOW_NOISE_UV:
            message = (
                f"{self._layout.stream.name} is unreferenced, and its channels share {rms:.0f} µV, which stays in the "
                "results. Give --reference average, or the reference's channels."
            )
            self._alerts.add("unreferenced", message, lasts=3.0)

    def _stepwise(self, raw: NDArray[Any]) -> Bools:
        if self._steps.trusts_all:
            return np.zeros(len(self._names), dtype=bool)
        # A clock may tick just between two blocks.
        values = raw if self._last_sample is None else np.concatenate([self._last_sample, raw])
        self._last_sample = raw[-1:]
        return self._steps.look(values[:, self._layout.picks].T)

    def _decimate(self, raw: NDArray[Any]) -> Floats:
        count, step = len(self._basis), self._step
        values = raw[: count * step] if raw.dtype.kind == "f" else raw[: count * step].astype(float)
        return np.asarray(np.full(step, 1 / step, values.dtype) @ values.reshape(count, step, -1))

    def _median_by_kind(self, values: Floats, live: Bools) -> Floats:
        result = np.full(len(values), np.inf)
        for alike in self._kinds.values():
            if len(ordered := np.sort(values[live & alike])):
                result[alike] = ordered[(len(ordered) - 1) // 2]
        return result

    def _wrong_unit(self, rms: Floats, moving: Bools) -> bool:
        medians = self._median_by_kind(rms, moving)
        odd = np.flatnonzero(np.isfinite(medians) & ((medians < _PLAUSIBLE_UV[0]) | (medians > _PLAUSIBLE_UV[1])))
        self._recent_units.append(len(odd) > 0)
        if len(odd) and sum(self._recent_units) == _LASTING:
            size, unit = medians[odd[0]] * self._yardstick[odd[0]], UNITS[self._layout.kinds[odd[0]]][0]
            self._alerts.add(
                "unit_implausible",
                f"The signal is about {size:.1g} {unit}, which no brain gives. The stream's unit is probably wrong: "
                "give the true one with --unit, or as amplifier.unit in the rig.",
                lasts=3.0,
            )
        return len(odd) > 0

    def _clipped(self, raw: NDArray[Any], high: Floats, low: Floats, large: Bools) -> Bools:
        clipped = np.zeros(len(large), dtype=bool)
        if large.any():
            part = raw[:: self._step][:, self._layout.picks[large]]
            at_rail = (part == high[large]) | (part == low[large])
            # Mains that is locked to the sampling returns to its peak too, but does not stay there.
            clipped[large] = (at_rail[1:] & (part[1:] == part[:-1])).mean(axis=0) > _CLIPPED_SHARE
        return clipped

    def _line(self, power: Floats) -> tuple[Bools, list[int]]:
        if not self._mains:
            return np.zeros(len(power), dtype=bool), [0] * len(power)
        lines = np.array([power[:, f - 2 : f + 1].sum(axis=1) for f in self._mains])
        beside = np.array([power[:, [f - 6, f - 5, f - 4, f + 2, f + 3, f + 4]].mean(axis=1) for f in self._mains])
        found = ((lines > _MAINS_UV**2) & (lines > _MAINS_OVER_BESIDE * beside)).any(axis=0)
        return found, [self._mains[k] for k in lines.argmax(axis=0)]

    def _twins(self, spectrum: Complexes, live: Bools) -> NDArray[Any]:
        """The channel that each is bridged to, or −1: by electrical distance (Tenke & Kayser, 2001)."""
        twins = np.full(len(live), -1)
        scalp = np.flatnonzero(live & self._kinds["eeg"])
        if len(scalp) < _FEWEST_FOR_BRIDGES:
            return twins
        vectors = np.ascontiguousarray(spectrum[scalp]).view(np.float32)
        own = np.einsum("ij,ij->i", vectors, vectors)
        vectors -= vectors.mean(axis=0)  # what all share would cost the precision that the differences need
        sizes = np.einsum("ij,ij->i", vectors, vectors)
        distances = vectors @ (-2 * vectors).T + sizes
        np.fill_diagonal(distances, np.inf)
        closest = distances.argmin(axis=1)
        nearest = ((vectors - vectors[closest]) ** 2).sum(axis=1)
        median = np.sort(nearest)[len(nearest) // 2]
        close = (nearest < _BRIDGE_OF_MEDIAN * median) & (nearest < _BRIDGE_OF_SIGNAL * own) & (nearest < _BRIDGE_UV2)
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
        blink = bool(np.mean(np.ptp(smooth, axis=0) > _BLINK_UV) > needed)
        self.blinks += blink
        self._recent_blinks.append(blink)
        if sum(self._recent_blinks) == _OUT_OF:
            self._alerts.add("blinks", "The participant is blinking constantly. Offer a break.", lasts=3.0)
        return blink
