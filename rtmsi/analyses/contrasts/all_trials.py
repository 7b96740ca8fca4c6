"""Each contrast on each channel: the published run-length criterion, and a corrected verdict."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.protocol import AllTrials, Question, Results
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.analyses.shared.early_window import IN_BLOCKS, has_responses, has_three_senses, in_blocks, test_early
from rtmsi.analyses.shared.requirements import NOT_TESTED, too_few_trials
from rtmsi.analyses.shared.waveform_tests import Peak, WaveformTest, best_p, reliable_runs, strongest_row
from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S, Contrasts
from rtmsi.design.paradigm.combinations import COMMON_ACTIVITY
from rtmsi.engine.running import RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import Curve
from rtmsi.figures.tables import place
from rtmsi.inputs.plan import Plan
from rtmsi.stats.additive import Contrast, contrast
from rtmsi.stats.resampling import p_over_all


@dataclass(frozen=True, kw_only=True)
class ContrastRow(WaveformTest):
    contrast: str
    error: float | None = optional()  # at the peak
    unit: str | None = optional()
    curve: Curve | None = not_in_json()


@dataclass(frozen=True)
class ContrastResult:
    by_name: dict[str, list[ContrastRow]]  # a row for each channel


def contrast_weights(plan: Plan) -> dict[str, dict[str, float]]:
    """The user's own contrasts, and those that follow from the conditions."""
    spec = plan.analysis.contrasts
    return spec.weights | plan.evoking.contrasts if spec else {}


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


def test_contrasts(trials: AllTrials) -> ContrastResult | None:
    spec = trials.plan.analysis.contrasts
    expected = expected_contrasts(trials.totals)
    if not spec or not expected:
        return None
    return ContrastResult({name: _test_contrast(trials, spec, name, weights) for name, weights in expected.items()})


def _p_over_channels(outcomes: Mapping[str, Contrast | str]) -> dict[str, float]:
    return p_over_all({channel: found.test for channel, found in outcomes.items() if isinstance(found, Contrast)})


def _test_contrast(trials: AllTrials, spec: Contrasts, name: str, weights: Mapping[str, float]) -> list[ContrastRow]:
    end = trials.plan.analysis.epoch[1]
    waveforms = trials.waveforms
    asked = spec.window or (min(0.0, end - SHORTEST_WINDOW_S), end)
    inside = within(waveforms.times, asked)

    def over_whole_window(k: int, _: str) -> Contrast | str:
        waves = {condition: waveforms.of(condition, k)[:, inside] for condition in weights}
        reason = too_few_trials({condition: len(each) for condition, each in waves.items()})
        return reason or contrast([(weights[condition], each) for condition, each in waves.items()])

    times = waveforms.times[inside]
    whole = trials.each_channel(f"Contrast {name}", over_whole_window)
    window: tuple[float, float] | None = asked
    verdicts = whole
    verdict_times = times
    whole_p = {}
    if not cancels_common_activity(trials.totals, name):
        early, verdicts = test_early(trials, weights, asked)
        window = early.window
        whole_p = _p_over_channels(whole)
        verdict_times = waveforms.early_times[within(waveforms.early_times, window or asked)]
    elif name in trials.plan.evoking.contrasts and in_blocks(trials.totals, weights):
        verdicts = dict.fromkeys(whole, IN_BLOCKS)
        whole_p = _p_over_channels(whole)
    corrected = _p_over_channels(verdicts)

    rows = []
    for channel, unit in zip(trials.layout.names, trials.layout.units, strict=True):
        row = ContrastRow(contrast=name, channel=channel, significant=False, p=None, reason=None, curve=None)
        found = whole[channel]
        if isinstance(found, Contrast):
            runs = reliable_runs(found.p, times, spec.run_length)
            curve = Curve(times, found.value, found.error)
            row = replace(row, runs=runs, curve=curve, unit=unit, whole_window_p=whole_p.get(channel))
        found = verdicts[channel]
        if isinstance(found, Contrast):
            at = int(np.abs(found.test.statistic).argmax())
            peak = Peak(found.test.statistic[at], verdict_times[at], found.value[at], corrected[channel])
            row = replace(row, significant=found.test.significant, p=found.test.p, peak=peak, error=found.error[at])
        rows.append(replace(row, window=window, reason=found if isinstance(found, str) else None))
    return rows


def rows_by_name(results: Results) -> dict[str, list[ContrastRow]]:
    found = results.tested(ContrastResult)
    return found.by_name if found else {}


def rows(results: Results) -> list[ContrastRow] | None:
    return [row for of_contrast in rows_by_name(results).values() for row in of_contrast] or None


def question(totals: Totals, name: str, p: float | None, reason: str | None, where: str = "") -> Question:
    """With three senses, Gondan's contrasts are primary. With two it is the pair's, with its blank if there is one."""
    condition_set = totals.plan.evoking
    if name not in condition_set.contrasts or name == COMMON_ACTIVITY:
        text = f"The ERP contrast {name} differs from 0{where}."
        return Question(f"contrasts:{name}", "difference", text, p, reason, primary=name != COMMON_ACTIVITY)
    text = f"The senses interact in the ERP: {name} differs from 0{where}."
    weights = condition_set.contrasts[name]
    if has_three_senses(totals):
        primary = len(weights) == 4 and condition_set.blank not in weights
    else:
        has_blank = condition_set.blank is not None and condition_set.blank in totals.tallies
        primary = (condition_set.blank in weights) == has_blank
    return Question(f"contrasts:{name}", "interaction", text, p, reason, primary=primary)


def questions(results: Results) -> Iterator[Question]:
    plan = results.totals.plan
    tested = rows_by_name(results)
    for name in expected_contrasts(results.totals):
        best = strongest_row(tested[name]) if name in tested else None
        where = f", most clearly at {place(best.channel, best.peak.time)}" if best and best.peak else ""
        found = question(results.totals, name, *(best_p(tested[name]) if best else (None, NOT_TESTED)), where)
        # The additive model asks the same of a pair, and can use stimulus-free stretches too.
        has_additive = plan.analysis.additive and plan.evoking.summable_pairs
        is_asked_there = found.kind == "interaction" and has_additive and not has_three_senses(results.totals)
        yield replace(found, primary=False) if is_asked_there else found
