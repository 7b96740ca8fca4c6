"""The verdict on a weighted sum of ERPs, over the whole array: in the early window, or in any."""

import math
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.protocol import AllTrials, Question
from rtmsi.analyses.shared import early_window
from rtmsi.arrays import Bools, Floats
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import Curve, Panel
from rtmsi.figures.tables import estimate_in_words, place
from rtmsi.stats.cleaning import block_means
from rtmsi.stats.erp_contrast import FEWEST_FOR_BLINDNESS, BumpSizes, ErpContrast, ErpTrials, Rise, erp_contrast
from rtmsi.stats.sequential import ALPHA
from rtmsi.stats.sphere import dipole_maps, directions_on_head
from rtmsi.stats.templates import mains_waves
from rtmsi.streams.channels import positions
from rtmsi.streams.chunks import Channel

METHOD = (
    "Each trial was reduced to the sizes of Gaussian bumps by least-variance filters, and weighted by its noise. "
    "Channels were whitened, and the largest of three statistics of their maps was compared with 999 sign flips of the "
    "residuals, which corrects over latencies and channels (Nichols & Holmes, 2002)."
)
_STILL_GROWING = (
    "still growing: the difference is largest as the early window ends, as the start of a blink or a P3 would be"
)
_ELSEWHERE = "not asked: it lies outside the question's region"
_FEWEST_ON_A_CAP = 16
BEFORE_ONSET_P = 0.003
_EARLIEST_BLINK_S = 0.1
_EDGE_S = 0.015
_RISEN_S = 0.025
_OCULAR_SHARE = 0.8  # of the effect's peak, on an eye row
_LONGEST_BASELINE_S = 0.2
_MOST_SAMPLES = 200


@dataclass(frozen=True)
class OnChannel:
    t: float  # of its clearest bump
    time: float
    value: float  # of the curve at that time
    error: float
    p: float  # over times
    p_all_channels: float
    curve: Curve  # within the window


@dataclass(frozen=True)
class Size:
    """Of the bump that is clearest on the array, on the channel where it is largest."""

    estimate: float
    estimate_ci: tuple[float, float]
    unit: str
    detectable: float


@dataclass(frozen=True)
class Focus:
    """What is known of an effect beforehand."""

    channels: Collection[str] | None = None  # the only ones to read
    map: Mapping[str, float] | None = None  # by channel

    def likely(self, layout: Layout) -> Floats | None:
        if not self.map:
            return maps_of_dipoles(layout.channels, layout.kinds)
        known = {name.casefold(): value for name, value in self.map.items()}
        values = np.array([[known.get(name.casefold(), 0.0) for name in layout.names]])
        return np.asarray(values / max(np.abs(values).max(), 1e-30))

    def narrowed(self, layout: Layout, problems: Sequence[str | None]) -> list[str | None]:
        wanted = {name.casefold() for name in self.channels or self.map or layout.names}
        return [
            own if name.casefold() in wanted else _ELSEWHERE for name, own in zip(layout.names, problems, strict=True)
        ]


ANYWHERE = Focus()


@dataclass(frozen=True)
class ForGroup:
    """One person's part in a test over people. They may have it where their own verdict is withheld."""

    used: Bools  # of their channels
    bumps: BumpSizes
    before_onset: BumpSizes | None  # of the pooled conditions, where the contrast does not cancel that
    blinks_at_stimuli: bool = False


@dataclass(frozen=True)
class ErpVerdict:
    window: tuple[float, float] | None
    channels: Sequence[OnChannel | str]  # a string says why that one has no test
    p: float | None = None
    best: int | None = None  # the channel that speaks for the array
    size: Size | None = None
    map: Floats | None = None  # NaN on a channel that has no test
    for_group: ForGroup | None = None
    caution: str = ""  # a sentence to follow its conclusion

    @property
    def reason(self) -> str | None:
        """The usual one, if no channel has a test."""
        reasons = [found for found in self.channels if isinstance(found, str) and found != _ELSEWHERE]
        return max(reasons, key=reasons.count) if reasons and self.p is None else None

    @property
    def is_found(self) -> bool:
        return self.p is not None and self.p <= ALPHA


def _withheld(window: tuple[float, float] | None, problems: Sequence[str | None], reason: str | None) -> ErpVerdict:
    return ErpVerdict(window, [early_window.with_problem(own, reason) or "" for own in problems])


def maps_of_dipoles(channels: Sequence[Channel], kinds: Sequence[str]) -> Floats | None:
    """Dipoles × these channels, if they hold a cap."""
    is_eeg = np.equal(kinds, "eeg")
    if is_eeg.sum() < _FEWEST_ON_A_CAP:
        return None
    directions = directions_on_head(np.where(is_eeg[:, None], positions(channels), np.nan))
    if directions is None:
        return None
    on_cap = ~np.isnan(directions[:, 0])
    on_cap_alone = dipole_maps(directions[on_cap])
    maps = np.zeros((len(on_cap_alone), len(on_cap)))
    maps[:, on_cap] = on_cap_alone
    return maps


def _gather(
    trials: AllTrials,
    weights: Mapping[str, float],
    used: Bools,
    samples: Bools,
    is_early: bool,
    focus: Focus = ANYWHERE,
    step: int = 1,
) -> ErpTrials:
    """These channels and samples of the early or the whole waveforms, as means of `step` samples."""
    waveforms = trials.waveforms
    layout = replace(trials.layout, picks=trials.layout.picks[used])
    kept = [item for name in weights for item in waveforms.trials[name]]
    rows = [(item.early, item.early_eyes) if is_early else (item.data, item.eyes) for item in kept]
    return ErpTrials(
        data=np.array([block_means(data[:, samples][used], step) for data, _ in rows]),
        measured=np.array([item.measured[used] for item in kept]),
        eyes=np.array([block_means(eyes[:, samples], step) for _, eyes in rows]),
        terms=np.repeat(np.arange(len(weights)), [waveforms.count(name) for name in weights]),
        weights=list(weights.values()),
        times=block_means((waveforms.early_times if is_early else waveforms.times)[samples], step),
        units=layout.units,
        likely=focus.likely(layout),
    )


def _rise(trials: AllTrials, weights: Mapping[str, float], used: Bools) -> Rise:
    """To the end of the early copy, however soon this person's window ends."""
    times = trials.waveforms.early_times
    late = times > times[-1] - _RISEN_S
    soon = within(times, (0, times[-1] / 2))
    difference = (late / late.sum() - soon / soon.sum()).astype(np.float32)[:, None]
    kept = [item for name in weights for item in trials.waveforms.trials[name]]
    return Rise(
        data=np.array([item.early @ difference for item in kept])[:, used],
        eyes=np.array([item.early_eyes @ difference for item in kept]),
    )


def _verdict(
    found: ErpContrast, gathered: ErpTrials, window: tuple[float, float], problems: Sequence[str | None]
) -> ErpVerdict:
    used = [k for k, problem in enumerate(problems) if not problem]
    inside = within(gathered.times, window)
    channels: list[OnChannel | str] = [problem or "" for problem in problems]
    for row, k in enumerate(used):
        at = int(np.abs(gathered.times - found.times[row]).argmin())
        channels[k] = OnChannel(
            t=float(found.t[row]),
            time=float(found.times[row]),
            value=float(found.curve[row, at]),
            error=float(found.curve_error[row, at]),
            p=float(found.p_alone[row]),
            # No channel can be surer than the array, whose p stands with the channel where its effect is largest.
            p_all_channels=found.p if row == found.channel else max(found.p, float(found.p_among[row])),
            curve=Curve(gathered.times[inside], found.curve[row, inside], found.curve_error[row, inside]),
        )
    whole_map = np.full(len(problems), math.nan)
    whole_map[used] = found.map
    size = Size(float(found.map[found.channel]), found.interval, gathered.units[found.channel], found.detectable)
    return ErpVerdict(window, channels, found.p, used[found.channel], size, whole_map)


def _before_onset(trials: AllTrials, weights: Mapping[str, float], used: Bools) -> ErpContrast | None:
    """The verdict is blind to a straight drift. The pooled trials show a bend three times as clearly as it would."""
    if not early_window.holds_expectation(weights):
        return None
    times = trials.waveforms.early_times
    before = _gather(trials, weights, used, times <= 1e-6, is_early=True)
    pooled = replace(before, terms=np.zeros_like(before.terms), weights=[1.0])
    drift = trials.waveforms.early_drifts[0, times <= 1e-6]
    ignored = [np.ones(len(drift)), drift, *mains_waves(pooled.times, trials.waveforms.lines)]
    if len(pooled.times) < len(ignored) + 2:
        return None
    return erp_contrast(pooled, (float(pooled.times[0]), 0.0), ignored)


def _doubt(found: ErpContrast, gathered: ErpTrials, window: tuple[float, float]) -> str | None:
    """Why a difference that was found may not be the brain's early response."""
    if found.p > ALPHA:
        return None
    could_see_blinks = len(found.map) < FEWEST_FOR_BLINDNESS and gathered.units[found.channel] == "µV"
    if could_see_blinks and found.eye_size > _OCULAR_SHARE * abs(found.map[found.channel]):
        return early_window.OCULAR
    return still_growing(found.time, window[1])


def still_growing(time: float, end: float) -> str | None:
    return _STILL_GROWING if time > max(end - _EDGE_S, _EARLIEST_BLINK_S) else None


def early_verdict(
    trials: AllTrials, weights: Mapping[str, float], asked: tuple[float, float], focus: Focus = ANYWHERE
) -> ErpVerdict:
    """For a contrast that holds common activity. It reads unfiltered waveforms, up to the early window's end."""
    key = ("early verdict", *weights.items(), asked, repr(focus))
    if key not in trials.remembered:
        trials.remembered[key] = _early_verdict(trials, weights, asked, focus)
    verdict: ErpVerdict = trials.remembered[key]
    return verdict


def _early_verdict(
    trials: AllTrials, weights: Mapping[str, float], asked: tuple[float, float], focus: Focus
) -> ErpVerdict:
    window, problem = early_window.early_window(trials, early_window.with_stimuli(trials, weights), asked)
    problems = focus.narrowed(trials.layout, early_window.channel_problems(trials, weights))
    used = np.array([not own for own in problems])
    if not window or not used.any():
        return _withheld(window, problems, problem)

    all_times = trials.waveforms.early_times
    samples = (all_times <= 1e-6) | within(all_times, window)
    gathered = _gather(trials, weights, used, samples, is_early=True, focus=focus)
    gathered = replace(gathered, rise=_rise(trials, weights, used))
    times = gathered.times
    # A wave of expectation is a drift, which may turn at the onset.
    ignored = [
        np.ones(len(times)),
        *trials.waveforms.early_drifts[:, samples],
        *mains_waves(times, trials.waveforms.lines),
    ]
    with ThreadPoolExecutor(min(trials.threads, 2)) as pool:
        asked_for = pool.submit(erp_contrast, gathered, window, ignored)
        before = pool.submit(_before_onset, trials, weights, used).result()
    found = asked_for.result()
    if before and before.p <= BEFORE_ONSET_P:
        problem = problem or early_window.BEFORE_ONSET
    problem = problem or _doubt(found, gathered, window)
    verdict = _withheld(window, problems, problem) if problem else _verdict(found, gathered, window, problems)
    blinks = early_window.stimuli_evoke_blinks(trials.waveforms, weights, (0.0, float(all_times[-1])))
    return replace(verdict, for_group=ForGroup(used, found.bumps, before.bumps if before else None, blinks))


def window_verdict(
    trials: AllTrials, weights: Mapping[str, float], window: tuple[float, float], focus: Focus = ANYWHERE
) -> ErpVerdict:
    """For a contrast that cancels common activity. It reads the window, and the baseline if that comes before."""
    problems = focus.narrowed(trials.layout, early_window.channel_problems(trials, weights, is_early=False))
    used = np.array([not own for own in problems])
    if not used.any():
        return _withheld(window, problems, None)

    times = trials.waveforms.times
    inside = within(times, window)
    start, stop = trials.plan.analysis.rest
    step = math.ceil(inside.sum() / _MOST_SAMPLES)
    baseline = np.flatnonzero(within(times, (max(start, stop - _LONGEST_BASELINE_S), stop)) & ~inside)
    baseline = baseline[len(baseline) % step :] if stop <= window[0] + 1e-6 else baseline[:0]
    samples = inside.copy()
    samples[baseline] = True
    gathered = _gather(trials, weights, used, samples, is_early=False, focus=focus, step=step)
    found = erp_contrast(gathered, window, [np.ones(len(gathered.times))] if len(baseline) else [])
    return replace(_verdict(found, gathered, window, problems), for_group=ForGroup(used, found.bumps, None))


def with_size(question: Question, size: Size | None) -> Question:
    return replace(question, **vars(size)) if size else question


def where_and_when(verdict: ErpVerdict | None, layout: Layout | None) -> str:
    """The end of a conclusion. The place of a difference that is not found would be that of noise."""
    if not verdict or not verdict.is_found or not layout or verdict.best is None:
        return ""
    best = verdict.channels[verdict.best]
    assert isinstance(best, OnChannel)
    return f", most clearly at {place(layout.names[verdict.best], best.time)}"


def size_in_words(size: Size | None) -> str:
    return estimate_in_words(size.estimate, size.estimate_ci, size.unit) if size else "–"


def map_figure(name: str, verdict: ErpVerdict, layout: Layout) -> Panel | None:
    """Only once there is a verdict, since noise has a map too."""
    if not verdict.is_found or verdict.best is None or verdict.map is None or not verdict.size:
        return None
    best = verdict.channels[verdict.best]
    assert isinstance(best, OnChannel)
    values = np.where(layout.of_same_kind(verdict.best), verdict.map, math.nan)
    title = f"{name} at {best.time * 1000:.0f} ms"
    panel = value_map(title, layout, values, "Difference", verdict.size.unit, verdict.best, signed=True)
    headline = f"{size_in_words(verdict.size)} on {layout.names[verdict.best]}"
    return panel | {"headline": headline, "note": "The map is estimated over the whole array, which smooths it."}
