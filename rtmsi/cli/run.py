import secrets
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import (
    Also,
    AsJson,
    Folder,
    NetworkFlags,
    OwnAnalyses,
    PageFlags,
    ParadigmName,
    RigName,
    Trials,
    grouped,
)


@grouped
def run(
    page: PageFlags,
    lab: NetworkFlags,
    paradigm: ParadigmName,
    rig: RigName,
    subject: Annotated[str, Option(metavar="ID", help="Goes into the file names.")],
    out: Folder = Path("data"),
    resume: Annotated[bool, Option("--resume", help="Go on from this subject's last run, into a new file.")] = False,
    trials: Trials = None,
    seed: Annotated[int | None, Option(min=0, help="Of the schedule. Default: a new one.")] = None,
    also: Also = None,
    analyses: OwnAnalyses = None,
    as_json: AsJson = False,
) -> None:
    """Check the rig, then present, record and monitor an experiment."""
    from rtmsi.analyses.own import options_to_run
    from rtmsi.cli.ending import conclude_run
    from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
    from rtmsi.design.rig.calibration import load_rig_with_calibration
    from rtmsi.design.schedule.blocks import for_subject
    from rtmsi.engine.trials.trial import without_signal
    from rtmsi.session.experiment import run_experiment
    from rtmsi.session.run_files import done_before, next_files, resume_point, subject_label, with_pretests
    from rtmsi.session.thresholds import store_after_run, with_thresholds
    from rtmsi.streams.protocol import Session
    from rtmsi.views.terminal import say

    subject = subject_label(subject)
    design = with_trials(load_paradigm(paradigm, analyses=analyses or (), subject=subject), trials)
    options = options_to_run(design)
    booth, calibration = load_rig_with_calibration(rig)
    booth = booth.recording_also(also or ())
    files = next_files(out, subject, design.name)
    design = with_pretests(for_subject(design, subject), out, subject)
    design = with_thresholds(design, out, subject, calibration)
    finished: tuple[int, ...] = ()
    steps: dict[str, tuple[tuple[float, bool], ...]] = {}
    if resume:
        own_seed, finished, earlier, steps = resume_point(out, subject, design, booth)
        if seed not in (None, own_seed):
            say(f"Warning: --seed has no effect here: the run goes on with its own, {own_seed}.", "yellow")
        files = replace(files, earlier=earlier)
        seed = own_seed
        say(f"Resuming {earlier[-1].name} after {len(finished)} finished trials.")
    seed = secrets.randbelow(2**31) if seed is None else seed
    session = Session(
        subject=subject,
        seed=seed,
        paradigm=design,
        rig=booth,
        calibration=calibration,
        finished=finished,
        staircase_steps=steps,
        repeats="" if resume else done_before(out, subject, design.name),
    )
    network = lab.configure(booth.network, booth.peers)
    with page.watch() as watch:
        outcome = run_experiment(session, files, network, watch, options)
        if outcome.state.snapshot.progress.state in ("finished", "evidence"):
            store_after_run(outcome.state.snapshot, outcome.recording)
            lacking = without_signal(outcome.state.snapshot.totals.trials)
            if lacking:
                say(f"{len(lacking)} trials have no signal. To present them again, run the same command with --resume.")
        else:
            say("To go on from here, run the same command with --resume.")
        conclude_run(outcome, watch, as_json, files.report)
