"""Simulated pilots for a plan, which are analysed as real ones would be."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmsi.analyses import analyze_files, analyze_tables, run_tests, start_engine, starts
from rtmsi.analyses.conclusions import primary_findings
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.sensors.additivity import additivity_key
from rtmsi.analyses.sensors.result import result_of
from rtmsi.analyses.verdict import Effect, Finding
from rtmsi.analysis_plan.presets import Presets
from rtmsi.analysis_plan.resolve import plan_for_paradigm
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.loading.paradigm_file import with_trials
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.blocks import for_subject
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.engine.accumulator import Accumulator
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.trials.answers import Answers
from rtmsi.errors import RtmsiError
from rtmsi.inputs.choice import choose_inputs
from rtmsi.inputs.recordings.recording import RESPONSE
from rtmsi.inputs.tables.formats import is_named_like_a_table
from rtmsi.offline.tables import read_tables
from rtmsi.options import Options, TableOptions
from rtmsi.simulate.expected import as_answer
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.participant import Participant
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.real_noise import read_noise
from rtmsi.simulate.setup import Setup
from rtmsi.streams.chunks import Stream

_MAGNIFIED = 4.0


def most_trials(paradigm: Paradigm) -> int:
    return max(condition.trials for condition in paradigm.conditions.values())


def resized(paradigm: Paradigm, trials: int, is_even: bool) -> Paradigm:
    """With `is_even` every condition gets that many, as with --trials. Otherwise they keep their shares."""
    unlisted = paradigm.model_copy(update={"schedule": paradigm.schedule.model_copy(update={"listed": ()})})
    return with_trials(unlisted, trials, keeps_shares=not is_even)


def _answers_of(paradigm: Paradigm, setup: Setup) -> Results:
    """A pilot who only answers, which takes no time."""
    paradigm = for_subject(at_true_thresholds(paradigm), str(setup.seed))
    options = Options(responses=[RESPONSE])  # so that it is judged as a recording is, and not as a table
    plan = plan_for_paradigm(paradigm, options)
    person = Accumulator(plan, None, Answers("", plan.rt_window), Alerts(), starts(plan))
    participant = Participant(paradigm, setup.effects, setup.seed)
    for trial in make_schedule(paradigm, setup.seed):
        if not trial.practice and not trial.is_rest:
            person.answer(as_answer(paradigm, trial.condition, participant.react(trial.number, trial.condition)))
    totals = person.totals()
    return Results(totals, run_tests(totals))


def _recording_of(paradigm: Paradigm, setup: Setup) -> Results:
    # These tests take longest, and no primary question rests on them.
    quick = paradigm.analysis.model_copy(update={"time_frequency": None, "bootstrap": None})
    chunks = simulated_chunks(paradigm.model_copy(update={"analysis": quick}), setup)
    streams = [chunk for _ in range(4) if isinstance(chunk := next(chunks), Stream)]
    engine = start_engine(choose_inputs(streams, Options()), Options())
    for chunk in (*streams, *chunks):
        engine.feed(chunk)
    engine.finish()
    engine.conclude()
    totals = engine.snapshot().totals
    return Results(totals, run_tests(totals, threads=1))


class Asked(NamedTuple):
    finding: Finding
    frequency: float | None = None  # if any of several could answer it. Then it is asked once for each


def _excesses(paradigm: Paradigm, setup: Setup, findings: Sequence[Finding]) -> list[Asked]:
    """A real excess over the sum is no larger than a pilot's noise. So this pilot has more, which is scaled back."""
    gain = setup.effects.steady_gain
    # The mean of a pair and its part stays as large, since the test finds a response's map from that.
    shrunk = (2 + gain) / (2 + _MAGNIFIED * gain)
    larger = replace(setup.effects, steady_gain=_MAGNIFIED * gain, snr=setup.effects.snr * shrunk**2)
    verdicts = result_of(_recording_of(paradigm, replace(setup, effects=larger))).verdicts or ()
    sizes = {additivity_key(verdict.redundant): verdict.by_frequency for verdict in verdicts}
    asked = []
    for finding in findings:
        for hz, size in sizes[finding.key].items():
            effect = Effect(size.estimate / _MAGNIFIED / shrunk, None, size.unit, size.detectable)
            asked.append(Asked(replace(finding, verdict=replace(finding.verdict, effect=effect)), hz))
    return asked


def run_pilot(paradigm: Paradigm, setup: Setup, has_signal: bool) -> list[Asked]:
    results = _recording_of(paradigm, setup) if has_signal else _answers_of(paradigm, setup)
    excess_keys = {additivity_key(name) for name in paradigm.conditions}
    asked = []
    of_excess = []
    for finding in primary_findings(results):
        if finding.key in excess_keys and finding.verdict.effect:
            of_excess.append(finding)
        else:
            asked.append(Asked(finding))
    if of_excess:
        asked += _excesses(paradigm, setup, of_excess)
    return asked


def _mean_and_sd(answers: Sequence[Answers]) -> tuple[float, float] | None:
    """Of the hits, within a person and a condition."""
    each = [rts for own in answers for name in own.rts if len(rts := own.valid(name)) >= MIN_TRIALS]
    return (float(np.mean([rts.mean() for rts in each])), float(np.mean([rts.std() for rts in each]))) if each else None


def like_a_pilot(path: Path, paradigm: Paradigm, setup: Setup) -> tuple[Setup, str]:
    """With the pilot's noise and RTs, as far as it has them, and a sentence on that."""
    window = paradigm.response.window
    taken = []
    if is_named_like_a_table(path):
        table = TableOptions(rt_window=window)
        answers = [person.totals.answers for person in analyze_tables(read_tables([path], table), table)]
    else:
        totals = analyze_files([path], Options(), presets=Presets(is_plain=True, rt_window=window)).totals
        answers = [totals.answers]
        if totals.layout:
            setup = replace(setup, noise=str(path.absolute()), channels=len(read_noise(str(path.absolute())).channels))
            taken.append("the channels and the noise")
    real = _mean_and_sd(answers) if paradigm.has_task else None
    for _ in range(3 if real else 0):  # the response window cuts off the tails, so one step falls short
        own = _mean_and_sd(
            [_answers_of(resized(paradigm, 60, True), replace(setup, seed=seed)).totals.answers for seed in range(4)]
        )
        if real and own:
            offset, factor = setup.effects.rt_scale
            ratio = real[1] / own[1]
            setup = replace(
                setup, effects=replace(setup.effects, rt_scale=(real[0] + (offset - own[0]) * ratio, factor * ratio))
            )
    if real:
        taken.append(f"the RTs' mean of {1000 * real[0]:.0f} ms and SD of {1000 * real[1]:.0f} ms")
    if not taken:
        raise RtmsiError(f"--like: {path} has neither a signal nor RTs that this paradigm could use. Give another.")
    return setup, f"From {path.name} come {' and '.join(taken)}."
