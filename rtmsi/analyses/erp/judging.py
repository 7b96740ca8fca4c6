"""From plain waveforms to the verdict on their contrast. A person's trials and a group's people take the same way.

| The question has | Its test is |
|---|---|
| A region | The t-test of the mean there |
| Weights that leave common activity in | The whitened test, which ignores drifts and reflex blinks |
| Any other weights | The whitened and the cluster-mass test together, since each finds what the other misses |
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.data import ErpData, eye_problem, picture_at
from rtmsi.analyses.erp.measuring import at_bump, at_cluster, chosen_size
from rtmsi.analyses.erp.result import (
    ErpResult,
    OnChannel,
    Size,
    withheld_result,
)
from rtmsi.analyses.shared.prestimulus import BEFORE_ONSET
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.figures.plots import Curve
from rtmsi.figures.tables import listed
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.clusters import ClusterTest, neighbours_of
from rtmsi.stats.erp_contrast import ChannelTests
from rtmsi.stats.erp_detectable import ClusterDetector, Detector
from rtmsi.stats.erp_sample import Place
from rtmsi.stats.erp_size import FoundBump
from rtmsi.stats.joint import levels_of_either, p_of_levels, smallest_p_of, tail_levels
from rtmsi.stats.resampling import permutation_p
from rtmsi.streams.channels import positions

_WHITENED_TEST = "whitened matched-filter permutation test"
_BOTH_TESTS = "whitened matched-filter and cluster-mass permutation tests"
_STILL_GROWING = Reason(
    Cause.STILL_GROWING, "the difference is largest as the early window ends, as the start of a blink or a P3 would be"
)


class Whitened(Detector, Protocol):
    """The whitened test, of a person or of a group."""

    scores: Floats

    def channel_tests(self) -> ChannelTests: ...

    def clearest_bumps(self, subsets: Bools) -> list[FoundBump]: ...


def _withheld(data: ErpData, reason: Reason) -> ErpResult:
    return withheld_result(data.window, data.problems(), reason)


def _drift_could_explain(data: ErpData, place: Place, interval: tuple[float, float]) -> bool:
    """A wave of expectation is seldom straight. It may level off at the onset, or grow ever faster."""
    if data.drift is None:
        return False
    subtracted = float(np.nanmean(data.drift[place.channels, place.samples]))
    least_left, most_left = sorted([-subtracted, criteria.DRIFT_GROWTH * subtracted])
    return interval[0] <= most_left and interval[1] >= least_left


def judge_region(data: ErpData) -> ErpResult:
    """Test the mean over the region and the window."""
    channels = data.used[data.has_data]
    units = list(dict.fromkeys(data.layout.units[k] for k in channels))
    if len(units) > 1:
        return _withheld(
            data,
            Reason(Cause.MIXED_UNITS, f"{listed(units)} have no mean. Give each kind of sensor a region of its own"),
        )
    place = Place(channels, data.inside)
    values = data.sample.means_at(place)
    test = data.sample.t_test(values)
    if test.p <= ALPHA:
        problem = BEFORE_ONSET if _drift_could_explain(data, place, test.interval) else eye_problem(data, place)
        if problem:
            return _withheld(data, problem)
    size = Size(
        estimate=test.estimate,
        estimate_ci=test.interval,
        standard_error=test.error,
        plain_mean=test.estimate,
        mean_channels=[data.layout.names[k] for k in channels],
        mean_window=data.window,
        mean_reference=None,
        mean_people=data.people_among(values),
        unit=units[0],
        detectable=test.detectable,
        standardized=test.effect_size,
        chosen=None,
    )
    picture = picture_at(data, place, values)
    name = "Welch's t-test" if len(data.sample.weights) > 1 else "one-sample t-test"
    return ErpResult(
        verdict=Verdict.of_linear_test(name, test, size.unit),
        window=data.window,
        weights=data.weights,
        method="t-test",
        size=size,
        map=picture.map,
        picture=picture,
    )


def _channel_rows(
    data: ErpData, tests: ChannelTests, best: int, peak_time: float, p: float
) -> list[OnChannel | Reason | None]:
    """The array's own p and time stand with its `best` channel."""
    times = data.tested.times
    difference, error = data.tested.difference()
    alone = permutation_p(tests.largest[1:], tests.largest[0])
    among_all = permutation_p(tests.largest[1:].max(axis=1, keepdims=True), tests.largest[0])
    rows: list[OnChannel | Reason | None] = list(data.problems())
    for k, channel in enumerate(data.used):
        at = int(np.abs(times - (peak_time if channel == best else tests.times[k])).argmin())
        rows[channel] = OnChannel(
            t=float(tests.t[k]),
            time=float(times[at]),
            value=float(difference[k, at]),
            error=float(error[k, at]),
            p=float(alone[k]),
            p_all_channels=p if channel == best else max(p, float(among_all[k])),
            curve=Curve(times, difference[k], error[k]),
        )
    return rows


def _plain_channel_tests(data: ErpData, clusters: ClusterTest) -> ChannelTests:
    difference, error = data.tested.difference()
    t = difference / np.maximum(error, 1e-30)
    largest = np.abs(t).argmax(axis=1)
    return ChannelTests(t[np.arange(len(t)), largest], data.tested.times[largest], clusters.largest_t)


def _cluster_test(data: ErpData, neighbours: Bools, flips: Floats) -> ClusterTest:
    """With a known map, it reads the one weighted sum of the channels that this map gives."""
    if not data.focus.map:
        return ClusterTest(data.tested, flips, neighbours)
    known_map = data.focus.likely(data.used_layout)
    assert known_map is not None
    in_one_unit = known_map * data.used_layout.of_same_kind(int(np.abs(known_map).argmax()))
    return ClusterTest(data.tested, flips, np.zeros((1, 1), dtype=bool), in_one_unit)


def judge_array(data: ErpData, whitened: Whitened, flips: Floats) -> ErpResult:
    """Test the contrast over all channels and times. `flips` are those of the whitened test."""
    neighbours = neighbours_of(positions(data.used_layout.channels), data.used_layout.units)
    clusters = _cluster_test(data, neighbours, flips)
    whitened_levels = tail_levels(whitened.scores)
    cluster_levels = tail_levels(np.sqrt(clusters.masses))  # the root makes their tail nearly exponential
    whitened_p = p_of_levels(whitened_levels)
    cluster_p = p_of_levels(cluster_levels)

    deciding: list[Detector] = [whitened]
    levels = whitened_levels
    if not data.is_early:
        deciding.append(ClusterDetector(clusters, data.tested.times))
        levels = levels_of_either([whitened_levels, cluster_levels])
    p = p_of_levels(levels)

    if not data.is_early and cluster_p <= max(ALPHA, whitened_p):
        measured = at_cluster(data, neighbours)
    else:
        measured = at_bump(data, whitened.clearest_bumps, neighbours)
    place = data.within_sample(measured.size.place)
    if p <= ALPHA:
        problem = _STILL_GROWING if measured.is_still_growing else eye_problem(data, place, measured.size.holds_zero)
        if problem:
            return _withheld(data, problem)

    picture = picture_at(measured.data, place, measured.size.values)
    later_map = picture.map.copy()
    if whitened_p <= ALPHA:  # its fitted map holds less noise than the plain one
        (bump,) = whitened.clearest_bumps(np.ones((1, len(data.sample.terms)), dtype=bool))
        later_map[data.used] = bump.map
    peak = np.argmax(place.sign * picture.difference.value[place.samples])
    peak_time = float(data.sample.times[place.samples][peak])
    if data.is_early or data.focus.map:
        channel_tests = whitened.channel_tests()
    else:
        channel_tests = _plain_channel_tests(data, clusters)
    size = chosen_size(data, measured, deciding, p <= ALPHA)
    verdict = Verdict(n=len(data.sample.terms), p=p, effect=size.effect, smallest_p=smallest_p_of(levels))
    if data.is_early:
        verdict = replace(verdict, test=_WHITENED_TEST, statistic=float(whitened.scores[0]))
    else:
        verdict = replace(verdict, test=_BOTH_TESTS, statistic=min(whitened_p, cluster_p))
    if data.is_group:  # its draws are those of the other tests over people
        verdict = replace(verdict, levels=levels)
    return ErpResult(
        verdict=verdict,
        window=data.window,
        channels=_channel_rows(data, channel_tests, place.channels[0], peak_time, p),
        weights=data.weights,
        method="whitened test" if data.is_early else "whitened and cluster-mass tests",
        whitened_p=whitened_p,
        cluster_p=cluster_p,
        best=int(place.channels[0]),
        size=size,
        map=later_map,
        picture=picture,
    )
