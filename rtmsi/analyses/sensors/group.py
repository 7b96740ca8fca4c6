"""Steady-state responses over people: whether they add, and the figures of Jenkins et al. (2011)."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import GroupResult, Person, Results, flips_by_subject, interacting_in
from rtmsi.analyses.sensors import group_figures
from rtmsi.analyses.sensors.additivity import additivity_finding, change_in_words
from rtmsi.analyses.sensors.group_figures import PersonSensors
from rtmsi.analyses.sensors.published import compare_power
from rtmsi.analyses.sensors.result import AdditivityVerdict, OnsetResponse, result_of
from rtmsi.analyses.sensors.selection import area_and_side, sensor_groups
from rtmsi.analyses.shared.requirements import most_usual, too_few_people
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import answering
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, estimate_in_words, number, p_value
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.reasons import Reason
from rtmsi.stats.groups import mean_with_interval, t_of_flips
from rtmsi.stats.joint import p_of_levels, tail_levels
from rtmsi.stats.resampling import max_t_test, people_sign_flips
from rtmsi.stats.sequential import errors_for_power

_AROUND_PEAK_S = 0.04
_MOST_PEAKS = 2
_METHOD = (
    "Each person's excess of a pair over the sum of its parts was read along their own whitened response, and tested "
    "by the largest t over the harmonics."
)


@dataclass(frozen=True)
class GroupAdditivity:
    redundant: str
    n: int
    significant: bool
    p: float | None
    reason: Reason | None
    frequency: float | None = None  # the clearest
    estimate: float | None = None  # how much larger the pair's response is, on each person's clearest channel
    estimate_ci: tuple[float, float] | None = None
    unit: str | None = None
    detectable: float | None = None
    share_of_sum: float | None = None  # the median
    levels: Floats | None = field(default=None, metadata={"json": "never"})


@dataclass(frozen=True)
class LatencyRow:
    peak_time: float  # in the grand average
    comparison: str
    n: int
    difference_ms: float
    p: float


def keep(results: Results) -> PersonSensors | None:
    totals = results.totals
    layout = totals.layout
    conditions = sums_by_condition(totals)
    if not layout or not conditions:
        return None
    analysis = totals.plan.analysis
    spectra: dict[tuple[str, str], tuple[Floats, Floats]] = {}
    if analysis.sensors and analysis.steady_state and not analysis.sensors.select:
        areas = defaultdict(list)
        for name, inside in sensor_groups(layout, analysis.sensors).items():
            areas[area_and_side(name)[0]].append(inside)
        for name, average in averages(totals).items():
            if name in conditions:
                start = int(np.searchsorted(average.times, analysis.steady_state.window[0] - 1e-6))
                waves = average.mean[:, start : start + round(conditions[name].bins[0].duration * layout.stream.sfreq)]
                power = np.abs(np.fft.rfft(waves) * 2 / waves.shape[1]) ** 2
                hz = np.fft.rfftfreq(waves.shape[1], 1 / layout.stream.sfreq)
                spectra |= {
                    (name, area): (hz, power[np.any(sides, axis=0)].mean(axis=0)) for area, sides in areas.items()
                }
    means = {
        name: {
            item.frequency: conditions[name].f_ratio.mean[:, b]
            for b, item in enumerate(conditions[name].bins)
            if not item.term
        }
        for name in totals.in_order(conditions)
    }
    return PersonSensors(replace(result_of(results), additivity=None), layout, means, spectra)


def _additivity(name: str, by_subject: Mapping[str, AdditivityVerdict], flips: Mapping[str, Floats]) -> GroupAdditivity:
    own = list(by_subject.values())
    tested = [verdict.by_frequency for verdict in own if verdict.by_frequency]
    frequencies = [hz for hz in (tested[0] if tested else ()) if all(hz in sizes for sizes in tested)]
    reason = too_few_people(len(tested) if frequencies else 0)
    if reason:
        return GroupAdditivity(name, len(tested), False, None, (not tested and most_usual(own).reason) or reason)
    excess = np.array([[sizes[hz].estimate for hz in frequencies] for sizes in tested], dtype=np.float32)
    own_flips = np.column_stack([flips[subject] for subject, verdict in by_subject.items() if verdict.by_frequency])
    t = np.abs(t_of_flips(excess.astype(float), own_flips))
    levels = tail_levels(t.max(axis=1))
    p = p_of_levels(levels)
    best = int(t[0].argmax()) if p <= ALPHA else 0
    sizes = [own_sizes[frequencies[best]] for own_sizes in tested]
    mean, interval = mean_with_interval(excess[:, best].tolist())
    error = float(excess[:, best].std(ddof=1)) / len(excess) ** 0.5
    share = float(np.median([size.share_of_sum for size in sizes]))
    detectable = errors_for_power(ALPHA / len(frequencies)) * error
    return GroupAdditivity(
        name,
        len(tested),
        p <= ALPHA,
        p,
        None,
        frequencies[best],
        mean,
        interval,
        sizes[0].unit,
        detectable,
        share,
        levels,
    )


def _finding(row: GroupAdditivity, people: Sequence[Person]) -> Finding:
    change = ""
    if row.significant and row.share_of_sum and row.estimate:
        change = change_in_words(row.estimate, row.share_of_sum, row.frequency)
    effect = None
    if row.estimate is not None:
        effect = Effect(row.estimate, row.estimate_ci, row.unit or "", row.detectable)
    verdict = Verdict(n=row.n, p=row.p, reason=row.reason, effect=effect, levels=row.levels)
    return additivity_finding(row.redundant, interacting_in(people, row.redundant), verdict, change)


def _additivity_table(rows: Sequence[GroupAdditivity]) -> Table:
    cells = [
        [
            row.redundant,
            str(row.n),
            fixed_sample_verdict("not additive", row.p, row.reason),
            estimate_in_words(row.estimate, row.estimate_ci, row.unit or ""),
        ]
        for row in rows
    ]
    return Table(
        "Steady-state additivity",
        ("Pair", "People", "Verdict", "Over the sum"),
        cells,
        reasons_note(row.reason for row in rows),
    )


def _latencies(times: Floats, rms: Mapping[str, Floats]) -> Iterator[LatencyRow]:
    """Each person's peak near each of the grand average's, compared between conditions. `rms` is people × times."""
    from scipy import signal

    grand = np.mean([each.mean(axis=0) for each in rms.values()], axis=0)
    peaks, shape = signal.find_peaks(grand * (times > 0), prominence=float(grand.max()) / 20)
    for peak in np.sort(peaks[np.argsort(-shape["prominences"])[:_MOST_PEAKS]]):
        near = within(times, (times[peak] - _AROUND_PEAK_S, times[peak] + _AROUND_PEAK_S))
        latencies = {name: 1000 * times[near][each[:, near].argmax(axis=1)] for name, each in rms.items()}
        for first, second in itertools.combinations(latencies, 2):
            gaps = (latencies[first] - latencies[second]).astype(np.float32)
            if not too_few_people(len(gaps)):
                p = max_t_test(gaps, people_sign_flips(len(gaps))).p
                yield LatencyRow(float(times[peak]), f"{first} − {second}", len(gaps), float(gaps.mean()), p)


def _onsets(people: Sequence[Sequence[OnsetResponse]]) -> tuple[Floats, dict[str, Floats]]:
    """Of the people who have every condition."""
    names = list(dict.fromkeys(onset.condition for own in people for onset in own))
    complete = [{onset.condition: onset for onset in own} for own in people if names and len(own) == len(names)]
    if not complete:
        return np.empty(0), {}
    times = complete[0][names[0]].times
    return times, {
        name: np.array([np.interp(times, own[name].times, own[name].rms) for own in complete]) for name in names
    }


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = {person.subject: kept for person in people if (kept := person.of(PersonSensors))}
    if not everyone:
        return None
    own: dict[str, dict[str, AdditivityVerdict]] = defaultdict(dict)
    for subject, kept in everyone.items():
        for verdict in kept.result.verdicts or ():
            own[verdict.redundant][subject] = verdict
    rows = [_additivity(name, verdicts, flips_by_subject(people)) for name, verdicts in own.items()]
    excesses = {
        row.redundant: {
            subject: verdict.by_frequency[row.frequency].estimate
            for subject, verdict in own[row.redundant].items()
            if verdict.by_frequency
        }
        for row in rows
        if row.frequency
    }
    each = [
        answering(
            people_figure("Steady response over the sum", {name: of_each}, f"Amplitude ({rows[0].unit})"),
            f"ssr_additive:{name}",
        )
        for name, of_each in excesses.items()
    ]

    times, rms = _onsets([kept.result.onsets or () for kept in everyone.values()])
    latencies = list(_latencies(times, rms)) if rms else []
    cells = [
        [f"{1000 * row.peak_time:.0f} ms", row.comparison, number(row.difference_ms, 1), p_value(row.p)]
        for row in sorted(latencies, key=lambda row: row.p)[:MOST_ROWS]
    ]
    latency_table = Table(
        "Latency of the onset response", ("Peak", "Comparison", "Difference (ms)", "p"), cells, SMALLEST_P_NOTE
    )
    published = compare_power([kept.result for kept in everyone.values()])
    return GroupResult(
        rows={**published.rows, "ssr_additive": rows, "onset_latencies": latencies},
        tables=[_additivity_table(rows), *published.tables, latency_table],
        main_figures=group_figures.jenkins_figures(list(everyone.values()), list(own), times, rms),
        person_figures=each,
        findings=[_finding(row, people) for row in rows],
        methods=[_METHOD] * bool(rows),
    )
