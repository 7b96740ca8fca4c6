"""Induced oscillations, which have no fixed phase: what the figures and the test over people need of one person."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.wavelets import HIGHEST_SHARE, WindowWavelets, covering, wavelet_problem
from rtmsi.arrays import Complexes, Floats
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.analysis import BootstrapSettings, TimeFrequencySettings
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.trials.epochs import widened, within
from rtmsi.figures.colors import MUTED, color
from rtmsi.figures.plots import FREQUENCY, TIME, Panel, axis, figure, heatmap, line, rule, with_marked_spans
from rtmsi.stats.wavelets import reach

_LATEST_S = 0.4  # The planes reach no further, unless the tested window does.
_MOST_FREQUENCIES = 16  # in a plane
_MOST_BELOW = _MOST_FREQUENCIES // 3  # of them under the tested frequency


@dataclass(frozen=True, kw_only=True)
class Induced:
    """The induced activity of A, V and AV. It is NaN on a channel that has too few trials."""

    pair: Pair
    spec: BootstrapSettings
    channels: list[str]
    units: list[str]
    times: Floats
    frequencies: Floats
    # Conditions × channels × frequencies × times: the amplitude less that of the baseline, in the signal's unit.
    planes: Floats
    # Conditions × channels: the gain in power at the tested frequency and window, as a share of the baseline's power.
    power: Floats

    @property
    def courses(self) -> Floats:
        """The amplitude at the tested frequency, as conditions × channels × times."""
        return np.asarray(self.planes[:, :, _nearest(self.frequencies, self.spec.frequency)])

    def on_channels(self, channels: Sequence[str]) -> Self:
        picks = [self.channels.index(channel) for channel in channels]
        return replace(
            self,
            channels=list(channels),
            units=[self.units[pick] for pick in picks],
            planes=self.planes[:, picks],
            power=self.power[:, picks],
        )


def _nearest(frequencies: Floats, frequency: float) -> int:
    return int(np.abs(frequencies - frequency).argmin())


def _without_evoked(coefficients: Complexes) -> Floats:
    """Return each trial's amplitude about the mean over trials, corrected for the variance that this mean takes."""
    n = len(coefficients)
    return np.asarray(np.abs(coefficients - coefficients.mean(axis=0)) * math.sqrt(n / (n - 1)))


def _span(spec: BootstrapSettings, epoch: tuple[float, float]) -> tuple[float, float]:
    """Return the planes' times. They end halfway from the window to the last time that its wavelet allows."""
    _, last_possible = widened(epoch, -reach(spec.frequency, spec.cycles))
    halfway = (last_possible + spec.window[1]) / 2
    return covering(spec.baseline, spec.window, (0.0, min(_LATEST_S, halfway)))


def _wavelets_around(spec: BootstrapSettings, room_s: float, rate: float) -> TimeFrequencySettings:
    """Return wavelets around the tested frequency. None reaches further than `room_s`, or is too fast for `rate`."""
    step = spec.frequency / 10
    lowest_that_fits = reach(1, spec.cycles) / max(room_s, 1e-3)
    steps_that_fit = int((spec.frequency - lowest_that_fits) / step)
    steps_below = max(min(steps_that_fit, _MOST_BELOW), 0)
    lowest = spec.frequency - step * steps_below
    highest = min(lowest + step * (_MOST_FREQUENCIES - 1), HIGHEST_SHARE * rate)
    highest = max(highest, spec.frequency)
    return TimeFrequencySettings(frequencies=(lowest, highest), step=max(step, 0.1), cycles=spec.cycles)


def _measure_channel(
    waves: Sequence[Floats], wavelets: WindowWavelets, spec: BootstrapSettings
) -> tuple[Floats, Floats]:
    """Return one channel's part of `planes` and of `power`, from each condition's trials × times."""
    if min(map(len, waves)) < MIN_TRIALS:
        shape = (len(waves), len(wavelets.frequencies), len(wavelets.times))
        return np.full(shape, np.nan), np.full(len(waves), np.nan)
    in_baseline = within(wavelets.times, spec.baseline)
    in_window = within(wavelets.times, spec.window)
    tested_row = _nearest(wavelets.frequencies, spec.frequency)
    gains = wavelets.gains[:, None].astype(np.float32)
    amplitudes = [_without_evoked(wavelets(condition_waves)) / gains for condition_waves in waves]

    # Each condition loses its own baseline, since these differ where the conditions came in blocks.
    planes = np.array([amplitude.mean(axis=0) for amplitude in amplitudes])
    planes -= planes[..., in_baseline].mean(axis=2, keepdims=True)
    power = np.array([(amplitude[:, tested_row] ** 2).mean(axis=0) for amplitude in amplitudes])  # conditions × times
    baseline_power = power[:, in_baseline].mean(axis=1)
    power_gain = power[:, in_window].mean(axis=1) - baseline_power
    return planes, power_gain / baseline_power.mean()


def induced_of(trials: AllTrials, spec: BootstrapSettings, pair: Pair) -> Induced | None:
    """Measure a pair's induced activity. Return None if its stimuli are asynchronous, or the wavelets do not fit."""
    waveforms = trials.waveforms
    epoch = trials.plan.analysis.epoch
    span = _span(spec, epoch)
    room_s = min(span[0] - epoch[0], epoch[1] - span[1])
    settings = _wavelets_around(spec, room_s, waveforms.rate)
    if any(pair.delays) or wavelet_problem(trials.plan.analysis, waveforms.sfreq, settings, span):
        return None
    wavelets = WindowWavelets(waveforms, settings, span)

    def measure(channel: int, _: str) -> tuple[Floats, Floats]:
        waves = [waveforms.of(condition, channel) for condition in pair.conditions]
        return _measure_channel(waves, wavelets, spec)

    by_channel = trials.each_channel(f"Induced activity of {pair.redundant}", measure)
    planes, power = zip(*by_channel.values(), strict=True)
    return Induced(
        pair=pair,
        spec=spec,
        channels=trials.layout.names,
        units=trials.layout.units,
        times=wavelets.times,
        frequencies=wavelets.frequencies,
        planes=np.stack(planes, axis=1).astype(np.float32),
        power=np.stack(power, axis=1),
    )


def induced_figures(induced: Induced, channel: int) -> list[Panel]:
    """Draw the planes of A, V and AV on one scale, and then their amplitudes at the tested frequency."""
    planes = induced.planes[:, channel]
    if np.isnan(planes).any():
        return []
    quantity = f"Over the baseline ({induced.units[channel]})"
    top = float(np.abs(planes).max()) or 1.0
    figures = []
    for condition, plane in zip(induced.pair.conditions, planes, strict=True):
        title = f"Induced amplitude · {condition}, {induced.channels[channel]}"
        data = [heatmap(induced.times, induced.frequencies, plane, quantity, signed=True, top=top)]
        figures.append(figure(title, data, xaxis=axis(TIME), yaxis=axis(FREQUENCY), shapes=[rule("x", 0)]))
    return [*figures, _courses_figure(induced, channel, quantity)]


def _courses_figure(induced: Induced, channel: int, quantity: str) -> Panel:
    data = []
    for condition, course in zip(induced.pair.conditions, induced.courses[:, channel], strict=True):
        data.append(line(1000 * induced.times, course, condition, color(condition)))
    title = f"Induced amplitude · {induced.channels[channel]}, {induced.spec.frequency:g} Hz"
    panel = figure(title, data, xaxis=axis(TIME), yaxis=axis(quantity), shapes=[rule("x", 0)], showlegend=True)
    start, stop = induced.spec.window
    panel = with_marked_spans(panel, [(1000 * start, 1000 * stop)], MUTED)
    return panel | {"note": "The tested window is tinted."}
