"""Induced oscillations, which have no fixed phase: what the figures and the test over people need of one person."""

import math
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.wavelets import HIGHEST_SHARE, WindowWavelets, covering, wavelet_problem
from rtmsi.arrays import Complexes, Floats
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.analysis import BootstrapSettings, TimeFrequencySettings
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.trials.epochs import widened, within
from rtmsi.figures.plots import FREQUENCY, PALETTE, TIME, Panel, axis, figure, heatmap, line, rule, with_marked_spans
from rtmsi.stats.wavelets import reach

_LATEST_S = 0.4
_FREQUENCIES = 16


@dataclass(frozen=True)
class Induced:
    """Each array is of the two single conditions and then the pair × channels × …. NaN where trials are too few."""

    pair: Pair
    spec: BootstrapSettings
    channels: list[str]
    units: list[str]
    times: Floats
    frequencies: Floats
    planes: Floats  # … × frequencies × times: the amplitude over the baseline, in the signal's unit
    power: Floats  # at the frequency and within the window, over that of the baseline

    @property
    def courses(self) -> Floats:
        return np.asarray(self.planes[:, :, np.abs(self.frequencies - self.spec.frequency).argmin()])


def _without_evoked(z: Complexes) -> Floats:
    return np.asarray(np.abs(z - z.mean(axis=0)) * math.sqrt(len(z) / (len(z) - 1)))


def induced_of(trials: AllTrials, spec: BootstrapSettings, pair: Pair) -> Induced | None:
    waveforms = trials.waveforms
    start, stop = trials.plan.analysis.epoch
    step = spec.frequency / 10
    own = widened((start, stop), -reach(spec.frequency, spec.cycles))
    span = covering(spec.baseline, spec.window, (0.0, min(_LATEST_S, (own[1] + spec.window[1]) / 2)))
    room = max(min(span[0] - start, stop - span[1]), 1e-3)
    below = min(int((spec.frequency - reach(1, spec.cycles) / room) / step), _FREQUENCIES // 3)
    lowest = spec.frequency - step * max(below, 0)
    highest = max(min(lowest + step * (_FREQUENCIES - 1), HIGHEST_SHARE * waveforms.rate), spec.frequency)
    wavelet = TimeFrequencySettings(frequencies=(lowest, highest), step=max(step, 0.1), cycles=spec.cycles)
    if any(pair.delays) or wavelet_problem(trials.plan.analysis, waveforms.sfreq, wavelet, span):
        return None
    transform = WindowWavelets(waveforms, wavelet, span)
    row = int(np.abs(transform.frequencies - spec.frequency).argmin())
    at_rest, inside = within(transform.times, spec.baseline), within(transform.times, spec.window)

    def of_channel(k: int, _: str) -> tuple[Floats, Floats]:
        waves = [waveforms.of(name, k) for name in pair.conditions]
        if min(map(len, waves)) < MIN_TRIALS:
            return np.full((3, len(transform.frequencies), len(transform.times)), np.nan), np.full(3, np.nan)
        sizes = [_without_evoked(transform(each)) / transform.gains[:, None].astype(np.float32) for each in waves]
        planes = np.array([each.mean(axis=0) for each in sizes])
        power = np.array([(each[:, row] ** 2).mean(axis=0) for each in sizes])
        rest = power[:, at_rest].mean(axis=1)
        # In blocks, each condition has a baseline of its own.
        return planes - planes[..., at_rest].mean(axis=2, keepdims=True), (
            power[:, inside].mean(axis=1) - rest
        ) / rest.mean()

    planes, power = zip(*trials.each_channel(f"Induced activity of {pair.redundant}", of_channel).values(), strict=True)
    layout = trials.layout
    return Induced(
        pair,
        spec,
        layout.names,
        layout.units,
        transform.times,
        transform.frequencies,
        np.stack(planes, axis=1).astype(np.float32),
        np.stack(power, axis=1),
    )


def induced_figures(found: Induced, channel: int) -> list[Panel]:
    """The planes of A, V and AV on one scale, and their amplitudes at the frequency over time."""
    name, unit = found.channels[channel], found.units[channel]
    planes = found.planes[:, channel]
    if np.isnan(planes).any():
        return []
    quantity = f"Over the baseline ({unit})"
    top = float(np.abs(planes).max()) or 1.0
    figures = [
        figure(
            f"Induced amplitude · {condition}, {name}",
            [heatmap(found.times, found.frequencies, plane, quantity, True, top)],
            xaxis=axis(TIME),
            yaxis=axis(FREQUENCY),
            shapes=[rule("x", 0)],
        )
        for condition, plane in zip(found.pair.conditions, planes, strict=True)
    ]
    courses = zip(found.pair.conditions, found.courses[:, channel], PALETTE, strict=False)
    data = [line(1000 * found.times, course, condition, hue) for condition, course, hue in courses]
    title = f"Induced amplitude · {name}, {found.spec.frequency:g} Hz"
    panel = figure(title, data, xaxis=axis(TIME), yaxis=axis(quantity), shapes=[rule("x", 0)], showlegend=True)
    start, stop = found.spec.window
    return [
        *figures,
        with_marked_spans(panel, [(1000 * start, 1000 * stop)], PALETTE[2]) | {"note": "The tested window is tinted."},
    ]
