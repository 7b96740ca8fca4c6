"""The response to a stimulus's onset, before the steady window opens: one person's, and its latency over people."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.sensors.result import OnsetResponse
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.stats.resampling import max_t_test, people_sign_flips

_LOWPASS_HZ = 40  # as in Jenkins et al. (2011)
_SHOWN_FROM_S = -0.1
_SHORTEST_S = 0.05  # There is no onset response if the steady window opens earlier.
_MOST_PERSON_PEAKS = 3
_MOST_GROUP_PEAKS = 2
_AROUND_PEAK_S = 0.04  # A person's peak is looked for this near to the group's.


class GroupOnsets(NamedTuple):
    times: Floats
    rms: dict[str, Floats]  # people × times, by condition


@dataclass(frozen=True)
class LatencyRow:
    peak_time: float  # in the grand average
    comparison: str
    n: int
    difference_ms: float
    p: float


def _prominent_peaks(times: Floats, rms: Floats, least_prominence: float, most: int) -> Ints:
    """Return the samples of the most prominent peaks after the onset, in the order of time."""
    from scipy import signal

    after_onset = rms * (times > 0)
    peaks, properties = signal.find_peaks(after_onset, prominence=least_prominence)
    most_prominent_first = peaks[np.argsort(-properties["prominences"])]
    return np.sort(most_prominent_first[:most])


def onset_responses(totals: Totals, sfreq: float, channels: Bools) -> list[OnsetResponse]:
    """Return each condition's RMS over these channels, after the paper's elliptic low-pass."""
    from scipy import signal

    spec = totals.plan.analysis.steady_state
    if not spec or spec.window[0] < _SHORTEST_S or sfreq <= 2 * _LOWPASS_HZ:
        return []
    lowpass = signal.ellip(4, rp=0.5, rs=60, Wn=_LOWPASS_HZ, fs=sfreq, output="sos")
    responses = []
    for condition, average in averages(totals).items():
        if not spec.covers(condition):
            continue
        filtered = signal.sosfiltfilt(lowpass, average.mean[channels])
        shown = within(average.times, (_SHOWN_FROM_S, spec.window[0]))
        times = average.times[shown]
        rms = np.sqrt((filtered**2).mean(axis=0))[shown]
        peaks = _prominent_peaks(times, rms, least_prominence=float(rms.max()) / 10, most=_MOST_PERSON_PEAKS)
        responses.append(OnsetResponse(condition, peak_times=times[peaks], peak_rms=rms[peaks], times=times, rms=rms))
    return responses


def group_onsets(people: Sequence[Sequence[OnsetResponse]]) -> GroupOnsets | None:
    """Return the responses of the people who have every condition, at the first such person's times."""
    conditions = list(dict.fromkeys(response.condition for response in itertools.chain(*people)))
    complete_people = []
    for responses in people:
        if responses and len(responses) == len(conditions):
            complete_people.append({response.condition: response for response in responses})
    if not complete_people:
        return None

    times = complete_people[0][conditions[0]].times
    rms = {}
    for condition in conditions:
        responses = [person[condition] for person in complete_people]
        rms[condition] = np.array([np.interp(times, response.times, response.rms) for response in responses])
    return GroupOnsets(times, rms)


def _latencies_near(onsets: GroupOnsets, peak_time: float) -> dict[str, Floats]:
    """Return the time of each person's largest RMS near a peak of the group, in ms and by condition."""
    near = within(onsets.times, (peak_time - _AROUND_PEAK_S, peak_time + _AROUND_PEAK_S))
    latencies = {}
    for condition, rms in onsets.rms.items():
        peak_samples = rms[:, near].argmax(axis=1)
        latencies[condition] = 1000 * onsets.times[near][peak_samples]
    return latencies


def compare_latencies(onsets: GroupOnsets) -> list[LatencyRow]:
    """Compare every two conditions' latencies by a sign-flip test, at each peak of the grand average."""
    grand_rms = np.mean([rms.mean(axis=0) for rms in onsets.rms.values()], axis=0)
    least_prominence = float(grand_rms.max()) / 20
    peaks = _prominent_peaks(onsets.times, grand_rms, least_prominence, most=_MOST_GROUP_PEAKS)
    rows = []
    for peak_time in onsets.times[peaks]:
        latencies = _latencies_near(onsets, peak_time)
        for first, second in itertools.combinations(latencies, 2):
            differences = (latencies[first] - latencies[second]).astype(np.float32)
            if too_few_people(len(differences)):
                continue
            row = LatencyRow(
                peak_time=float(peak_time),
                comparison=f"{first} − {second}",
                n=len(differences),
                difference_ms=float(differences.mean()),
                p=max_t_test(differences, people_sign_flips(len(differences))).p,
            )
            rows.append(row)
    return rows
