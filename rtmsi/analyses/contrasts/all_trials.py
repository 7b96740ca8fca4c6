"""Each contrast on each channel: the published run-length criterion, and a corrected verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from rtmsi.analyses.erp.person import judge_person
from rtmsi.analyses.erp.question import ErpQuestion, needs_early_window
from rtmsi.analyses.erp.result import ErpResult, OnChannel
from rtmsi.analyses.erp.row import ErpRow, erp_row
from rtmsi.analyses.erp.words import erp_finding
from rtmsi.analyses.protocol import AllTrials, Results
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.analyses.shared.confounds import IN_BLOCKS, in_blocks
from rtmsi.analyses.shared.early_window import has_three_senses
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.shared.waveform_tests import Peak, WaveformTest, reliable_runs
from rtmsi.analyses.verdict import Finding, Verdict
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S, Contrasts
from rtmsi.design.paradigm.combinations import COMMON_ACTIVITY
from rtmsi.engine.running import RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import Curve
from rtmsi.reasons import Cause
from rtmsi.stats.resampling import familywise_p
from rtmsi.stats.waveform_contrast import Contrast, contrast


@dataclass(frozen=True, kw_only=True)
class ContrastRow(WaveformTest):
    contrast: str
    error: float | None = optional()  # at the peak
    unit: str | None = optional()
    curve: Curve | None = not_in_json()


@dataclass(frozen=True)
class ContrastResult:
    by_name: dict[str, list[ContrastRow]]  # a row for each channel
    verdicts: dict[str, ErpResult]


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


def start(setup: RunSetup) -> None:
    setup.waveforms.keep(name for weights in contrast_weights(setup.plan).values() for name in weights)


def analyze_contrasts(trials: AllTrials) -> ContrastResult | None:
    spec = trials.plan.analysis.contrasts
    questions = contrast_questions(trials.totals)
    if not spec or not questions:
        return None
    result = ContrastResult({}, {})
    for name, question in questions.items():
        if trials.only is None or question.finding.name in trials.only:
            result.by_name[name], result.verdicts[name] = _test_contrast(trials, spec, name, question)
    return result


def _unless_in_blocks(trials: AllTrials, question: ErpQuestion, result: ErpResult) -> ErpResult:
    """Withhold a difference between blocks. The early window has checked that already, and a group may still use it."""
    weights = question.weights
    is_difference = min(weights.values()) < 0 < max(weights.values())
    is_withheld_for_offset = result.verdict.reason and result.verdict.reason.cause is Cause.STIMULUS_OFFSET
    if question.is_early or is_withheld_for_offset or not is_difference or not in_blocks(trials.totals, weights):
        return result
    channels = [IN_BLOCKS] * len(result.channels)
    return ErpResult(Verdict(reason=IN_BLOCKS), question.window, channels, weights, for_group=result.for_group)


def _test_contrast(
    trials: AllTrials, spec: Contrasts, name: str, question: ErpQuestion
) -> tuple[list[ContrastRow], ErpResult]:
    waveforms = trials.waveforms
    weights = question.weights
    inside = within(waveforms.times, question.window)
    times = waveforms.times[inside]

    def as_published(k: int, _: str) -> Contrast | None:
        waves = {condition: waveforms.of(condition, k)[:, inside] for condition in weights}
        if too_few_trials({condition: len(each) for condition, each in waves.items()}):
            return None
        return contrast([(weights[condition], each) for condition, each in waves.items()])

    whole: dict[str, Contrast | None] = dict.fromkeys(trials.layout.names)
    if trials.only is None:
        whole = trials.each_channel(f"Contrast {name}", as_published)
    whole_p = familywise_p({channel: found.test for channel, found in whole.items() if found})
    verdict = _unless_in_blocks(trials, question, judge_person(trials, question))
    reason = verdict.verdict.reason
    is_of_design = reason is not None and reason.cause in (Cause.STIMULUS_OFFSET, Cause.NOT_INTERLEAVED)
    if not question.is_early and not is_of_design:  # the verdict itself covers the whole window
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


def verdicts_by_name(results: Results) -> dict[str, ErpResult]:
    found = results.tested(ContrastResult)
    return found.verdicts if found else {}


def verdict_rows(results: Results) -> list[ErpRow] | None:
    layout = results.totals.layout
    if not layout:
        return None
    return [erp_row(name, result, layout) for name, result in verdicts_by_name(results).items()] or None


def rows_by_name(results: Results) -> dict[str, list[ContrastRow]]:
    found = results.tested(ContrastResult)
    return found.by_name if found else {}


def rows(results: Results) -> list[ContrastRow] | None:
    return [row for of_contrast in rows_by_name(results).values() for row in of_contrast] or None


def _unanswered(totals: Totals, name: str) -> Finding:
    """Return a contrast's question in words.

    With three senses, Gondan's contrasts are primary. With two it is the pair's, with its blank if there is one.
    """
    condition_set = totals.plan.evoking
    text = f"The ERP contrast {name} differs from 0."
    finding = Finding(key=("contrasts", name), kind="difference", text=text, about=name, evidence="whole array")
    if name == COMMON_ACTIVITY:
        return replace(finding, primary=False)
    if name not in condition_set.contrasts:  # it is the user's own
        return finding

    weights = condition_set.contrasts[name]
    text = f"{totals.plan.interacting(weights)} interact in the ERP: {name} differs from 0."
    if has_three_senses(totals):
        primary = len(weights) == 4 and condition_set.blank not in weights
    else:
        has_blank = condition_set.blank is not None and condition_set.blank in totals.tallies
        primary = (condition_set.blank in weights) == has_blank
    return replace(finding, kind="interaction", text=text, primary=primary)


def contrast_questions(totals: Totals) -> dict[str, ErpQuestion]:
    """Generate a question for each expected contrast, by its name."""
    spec = totals.plan.analysis.contrasts
    if not spec:
        return {}
    end = totals.plan.analysis.epoch[1]
    window = spec.window or (min(0.0, end - SHORTEST_WINDOW_S), end)
    return {
        name: ErpQuestion(_unanswered(totals, name), weights, window, needs_early_window(totals, weights))
        for name, weights in expected_contrasts(totals).items()
    }


def findings(results: Results) -> Iterator[Finding]:
    totals = results.totals
    plan = totals.plan
    # The additive model asks the same of a pair, and can use stimulus-free stretches too.
    additive_is_primary = plan.analysis.additive and plan.evoking.summable_pairs and not has_three_senses(totals)
    for name, question in contrast_questions(totals).items():
        finding = question.finding
        result = verdicts_by_name(results).get(name)
        if result:
            finding = erp_finding(finding, result)
        if additive_is_primary and finding.kind == "interaction":
            finding = replace(finding, primary=False)
        yield finding
