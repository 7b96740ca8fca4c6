"""Each contrast on each channel: the published run-length criterion, and a corrected verdict."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from rtmsi.analyses.erp.person import early_verdict, window_verdict
from rtmsi.analyses.erp.verdict import ErpTest, ErpVerdict, OnChannel, Size
from rtmsi.analyses.erp.words import answered
from rtmsi.analyses.protocol import AllTrials, Question, Results
from rtmsi.analyses.results import merged, not_in_json, optional
from rtmsi.analyses.shared.early_window import IN_BLOCKS, asynchrony_problem, has_responses, has_three_senses, in_blocks
from rtmsi.analyses.shared.requirements import NOT_TESTED, too_few_trials
from rtmsi.analyses.shared.waveform_tests import Peak, WaveformTest, reliable_runs, strongest_row
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S, Contrasts
from rtmsi.design.paradigm.combinations import COMMON_ACTIVITY
from rtmsi.engine.running import RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import Curve
from rtmsi.reasons import Reason
from rtmsi.stats.additive import Contrast, contrast
from rtmsi.stats.resampling import p_over_all


@dataclass(frozen=True, kw_only=True)
class ContrastRow(WaveformTest):
    contrast: str
    error: float | None = optional()  # at the peak
    unit: str | None = optional()
    curve: Curve | None = not_in_json()


@dataclass(frozen=True)
class ContrastVerdict:
    """Over all channels and times."""

    contrast: str
    significant: bool
    p: float | None
    reason: Reason | None
    window: tuple[float, float] | None
    best_channel: str | None
    time: float | None
    test: ErpTest | None
    whitened_p: float | None = optional()  # of each test alone. The verdict's p allows for both
    cluster_p: float | None = optional()
    size: Size | None = merged()


@dataclass(frozen=True)
class ContrastResult:
    by_name: dict[str, list[ContrastRow]]  # a row for each channel
    verdicts: dict[str, ErpVerdict]


def contrast_weights(plan: AnalysisPlan) -> dict[str, dict[str, float]]:
    """The user's own contrasts, and those that follow from the conditions."""
    spec = plan.analysis.contrasts
    if not spec:
        return {}
    own = {name: {key: weight for key, weight in weights.items() if weight} for name, weights in spec.weights.items()}
    return own | plan.evoking.contrasts


def expected_contrasts(totals: Totals) -> dict[str, dict[str, float]]:
    """Without a paradigm, those that were asked for and those whose markers have come."""
    plan = totals.plan
    spec = totals.plan.analysis.contrasts
    if not spec or not totals.waveforms:
        return {}
    return {
        name: weights
        for name, weights in contrast_weights(plan).items()
        if plan.paradigm or name in spec.weights or all(map(totals.waveforms.count, weights))
    }


def cancels_common_activity(totals: Totals, name: str) -> bool:
    """Whether whatever any stimulus evokes drops out of this contrast, or else is what it asks about."""
    weights = contrast_weights(totals.plan)[name]
    condition_set = totals.plan.evoking
    stimulated = [weight for condition, weight in weights.items() if condition != condition_set.blank]
    if name == COMMON_ACTIVITY or min(stimulated, default=0) * max(stimulated, default=0) >= 0:
        return True
    # Gondan's contrast has as many stimuli on each side, but their motor potentials come at different times.
    if name in condition_set.contrasts and has_responses(totals, weights):
        return False
    return math.isclose(sum(stimulated), 0, abs_tol=1e-9)


def start(setup: RunSetup) -> None:
    setup.waveforms.keep(name for weights in contrast_weights(setup.plan).values() for name in weights)


def analyze_contrasts(trials: AllTrials) -> ContrastResult | None:
    spec = trials.plan.analysis.contrasts
    expected = expected_contrasts(trials.totals)
    if not spec or not expected:
        return None
    wanted = [name for name in expected if trials.only is None or f"contrasts:{name}" in trials.only]
    tested = {name: _test_contrast(trials, spec, name, expected[name]) for name in wanted}
    return ContrastResult(
        {name: rows for name, (rows, _) in tested.items()}, {name: verdict for name, (_, verdict) in tested.items()}
    )


def _test_contrast(
    trials: AllTrials, spec: Contrasts, name: str, weights: Mapping[str, float]
) -> tuple[list[ContrastRow], ErpVerdict]:
    end = trials.plan.analysis.epoch[1]
    waveforms = trials.waveforms
    asked = spec.window or (min(0.0, end - SHORTEST_WINDOW_S), end)
    inside = within(waveforms.times, asked)
    times = waveforms.times[inside]

    def as_published(k: int, _: str) -> Contrast | None:
        waves = {condition: waveforms.of(condition, k)[:, inside] for condition in weights}
        if too_few_trials({condition: len(each) for condition, each in waves.items()}):
            return None
        return contrast([(weights[condition], each) for condition, each in waves.items()])

    whole: dict[str, Contrast | None] = dict.fromkeys(trials.layout.names)
    if trials.only is None:
        whole = trials.each_channel(f"Contrast {name}", as_published)
    whole_p = p_over_all({channel: found.test for channel, found in whole.items() if found})
    if not cancels_common_activity(trials.totals, name):
        verdict = early_verdict(trials, weights, asked)
    elif len(weights) > 2 and (problem := asynchrony_problem(trials.totals, weights)):
        verdict = ErpVerdict(asked, [problem] * len(whole), problem, weights)
    elif min(weights.values()) < 0 < max(weights.values()) and in_blocks(trials.totals, weights):
        for_group = window_verdict(trials, weights, asked).for_group
        verdict = ErpVerdict(asked, [IN_BLOCKS] * len(whole), IN_BLOCKS, weights, for_group=for_group)
    else:
        verdict = window_verdict(trials, weights, asked)
        whole_p = {}

    rows: list[ContrastRow] = []
    for channel, unit, tested in zip(trials.layout.names, trials.layout.units, verdict.channels, strict=True):
        row = ContrastRow(
            contrast=name, channel=channel, significant=False, p=None, reason=None, window=verdict.window, curve=None
        )
        found = whole[channel]
        if found:
            runs = reliable_runs(found.p, times, spec.run_length)
            curve = Curve(times, found.value, found.error)
            row = replace(row, runs=runs, curve=curve, unit=unit, whole_window_p=whole_p.get(channel))
        if isinstance(tested, OnChannel):
            peak = Peak(tested.t, tested.time, tested.value, tested.p_all_channels, len(rows) == verdict.best)
            rows.append(replace(row, significant=tested.p <= ALPHA, p=tested.p, peak=peak, error=tested.error))
        else:
            rows.append(replace(row, reason=tested))
    return rows, verdict


def verdicts_by_name(results: Results) -> dict[str, ErpVerdict]:
    found = results.tested(ContrastResult)
    return found.verdicts if found else {}


def verdict_rows(results: Results) -> list[ContrastVerdict] | None:
    rows = []
    for name, verdict in verdicts_by_name(results).items():
        best = strongest_row(rows_by_name(results)[name])
        channel, time = (best.channel, best.peak.time) if best.peak else (None, None)
        rows.append(
            ContrastVerdict(
                contrast=name,
                significant=verdict.is_found,
                p=verdict.p,
                reason=verdict.reason,
                window=verdict.window,
                best_channel=channel,
                time=time,
                test=verdict.test,
                whitened_p=verdict.whitened_p,
                cluster_p=verdict.cluster_p,
                size=verdict.size,
            )
        )
    return rows or None


def rows_by_name(results: Results) -> dict[str, list[ContrastRow]]:
    found = results.tested(ContrastResult)
    return found.by_name if found else {}


def rows(results: Results) -> list[ContrastRow] | None:
    return [row for of_contrast in rows_by_name(results).values() for row in of_contrast] or None


def question(totals: Totals, name: str) -> Question:
    """Return a contrast's question, before it is answered.

    With three senses, Gondan's contrasts are primary. With two it is the pair's, with its blank if there is one.
    """
    condition_set = totals.plan.evoking
    if name not in condition_set.contrasts or name == COMMON_ACTIVITY:
        text = f"The ERP contrast {name} differs from 0."
        return Question(
            f"contrasts:{name}", "difference", text, None, NOT_TESTED, primary=name != COMMON_ACTIVITY, about=name
        )
    weights = condition_set.contrasts[name]
    text = f"{totals.plan.interacting(weights)} interact in the ERP: {name} differs from 0."
    if has_three_senses(totals):
        primary = len(weights) == 4 and condition_set.blank not in weights
    else:
        has_blank = condition_set.blank is not None and condition_set.blank in totals.tallies
        primary = (condition_set.blank in weights) == has_blank
    return Question(f"contrasts:{name}", "interaction", text, None, NOT_TESTED, primary=primary, about=name)


def questions(results: Results) -> Iterator[Question]:
    plan = results.totals.plan
    for name in expected_contrasts(results.totals):
        found = question(results.totals, name)
        if verdict := verdicts_by_name(results).get(name):
            found = answered(found, verdict)
        # The additive model asks the same of a pair, and can use stimulus-free stretches too.
        has_additive = plan.analysis.additive and plan.evoking.summable_pairs
        is_asked_there = found.kind == "interaction" and has_additive and not has_three_senses(results.totals)
        yield replace(found, primary=False) if is_asked_there else found
