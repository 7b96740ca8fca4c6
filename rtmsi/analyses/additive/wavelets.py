"""The wavelets with which a pair's oscillations are measured."""

import math
from dataclasses import dataclass

from rtmsi.analyses.additive.questions import PairQuestion
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.wavelets import HIGHEST_SHARE, EarlyWavelets, WindowWavelets, wavelet_problem
from rtmsi.design.paradigm.analysis import AnalysisTables, TimeFrequencySettings
from rtmsi.reasons import Reason
from rtmsi.stats.wavelets import reach

_BASELINE_STEP_S = 0.05  # Only the baseline's mean is used, which a few times give as well as many.


@dataclass(frozen=True, kw_only=True)
class PairWavelets:
    whole: WindowWavelets
    early: EarlyWavelets | None  # None where there is no early window
    baseline: WindowWavelets | None  # for the published test of power. None where the paradigm gives no baseline


def choose_wavelets(
    analysis: AnalysisTables, window: tuple[float, float], sfreq: float
) -> TimeFrequencySettings | Reason:
    """Return the paradigm's wavelets, or else the default ones that fit. A reason says why none can be used."""
    spec = analysis.time_frequency or _default_wavelets(analysis.epoch, window, sfreq)
    problem = wavelet_problem(analysis, sfreq, spec, window)
    return problem or spec


def _default_wavelets(epoch: tuple[float, float], window: tuple[float, float], sfreq: float) -> TimeFrequencySettings:
    """Return the default wavelets, without those that are too long for the epoch or too fast for the sampling rate."""
    default = TimeFrequencySettings()
    default_lowest, default_highest = default.frequencies
    highest = min(default_highest, HIGHEST_SHARE * sfreq)

    room_s = min(window[0] - epoch[0], epoch[1] - window[1])
    lowest_that_fits = math.ceil(reach(1, default.cycles) / max(room_s, 1e-3))
    lowest = max(lowest_that_fits, default_lowest)
    return default.model_copy(update={"frequencies": (min(lowest, highest), highest)})


def pair_wavelets(trials: AllTrials, question: PairQuestion) -> PairWavelets | Reason:
    """Return the transforms for each of the question's windows, or why there are none."""
    analysis = trials.plan.analysis
    waveforms = trials.waveforms
    spec = choose_wavelets(analysis, question.window, waveforms.sfreq)
    if isinstance(spec, Reason):
        return spec

    early = None
    if question.early_window:
        early = EarlyWavelets(waveforms, spec, question.early_window)
    baseline = None
    if analysis.time_frequency and not wavelet_problem(analysis, waveforms.sfreq, spec, spec.baseline):
        sparse = spec.model_copy(update={"every": _BASELINE_STEP_S})
        baseline = WindowWavelets(waveforms, sparse, spec.baseline)
    return PairWavelets(whole=WindowWavelets(waveforms, spec, question.window), early=early, baseline=baseline)
