"""Each contrast on each channel: the published run-length criterion, and a corrected verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import AllTrials, Results
from rtmsi.analyses.requirements import too_few_trials
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.analyses.waveform_tests import Peak, WaveformTest, reliable_runs
from rtmsi.design.analysis import SHORTEST_WINDOW_S, Contrasts
from rtmsi.engine.plan import Plan
from rtmsi.engine.running import RunSetup
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import Curve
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


def start(setup: RunSetup) -> None:
    setup.waveforms.keep(name for weights in contrast_weights(setup.plan).values() for name in weights)


def test_contrasts(trials: AllTrials) -> ContrastResult | None:
    if not (spec := trials.plan.analysis.contrasts):
        return None
    by_name = {}
    for name, weights in contrast_weights(trials.plan).items():
        is_expected = trials.plan.paradigm or name in spec.weights
        if is_expected or all(trials.waveforms.count(condition) for condition in weights):
            by_name[name] = _test_contrast(trials, spec, name, weights)
    return ContrastResult(by_name) if by_name else None


def _test_contrast(trials: AllTrials, spec: Contrasts, name: str, weights: Mapping[str, float]) -> list[ContrastRow]:
    end = trials.plan.analysis.epoch[1]
    inside = within(trials.waveforms.times, spec.window or (min(0.0, end - SHORTEST_WINDOW_S), end))
    times = trials.waveforms.times[inside]
    outcomes: dict[str, Contrast | str] = {}
    for k, channel in trials.channels(f"Contrast {name}"):
        waves = {condition: trials.waveforms.of(condition, k)[:, inside] for condition in weights}
        reason = too_few_trials({condition: len(each) for condition, each in waves.items()})
        outcomes[channel] = reason or contrast([(weights[condition], each) for condition, each in waves.items()])
    corrected = p_over_all({channel: found.test for channel, found in outcomes.items() if not isinstance(found, str)})

    rows = []
    for (channel, found), unit in zip(outcomes.items(), trials.layout.units, strict=True):
        if isinstance(found, str):
            rows.append(
                ContrastRow(contrast=name, channel=channel, significant=False, p=None, reason=found, curve=None)
            )
            continue
        at = int(np.abs(found.test.statistic).argmax())
        runs = reliable_runs(found.p, times, spec.run_length)
        rows.append(
            ContrastRow(
                contrast=name,
                channel=channel,
                significant=found.test.significant,
                p=found.test.p,
                reason=None,
                peak=Peak(found.test.statistic[at], times[at], found.value[at], runs, corrected[channel]),
                error=found.error[at],
                unit=unit,
                curve=Curve(times, found.value, found.error),
            )
        )
    return rows


def rows_by_name(results: Results) -> dict[str, list[ContrastRow]]:
    found = results.tested(ContrastResult)
    return found.by_name if found else {}


def rows(results: Results) -> list[ContrastRow] | None:
    return [row for own in rows_by_name(results).values() for row in own] or None
