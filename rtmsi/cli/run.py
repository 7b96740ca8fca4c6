import secrets
from contextlib import ExitStack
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
    session: Annotated[str | None, Option(metavar="NAME", help="For a subject who comes back, like 2.")] = None,
    out: Folder = Path("data"),
    resume: Annotated[bool, Option("--resume", help="Go on from this subject's last run, into a new file.")] = False,
    trials: Trials = None,
    seed: Annotated[int | None, Option(min=0, help="Of the schedule. Default: a new one.")] = None,
    also: Also = None,
    analyses: OwnAnalyses = None,
    as_json: AsJson = False,
) -> None:
    """Check the rig, then present, record and monitor an experiment."""
    from rtmsi.analyses.plugins import options_to_run
    from rtmsi.cli.ending import conclude_run
    from rtmsi.cli.volume import ask_before_a_first_run
    from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
    from rtmsi.design.schedule.blocks import for_subject
    from rtmsi.engine.trials.trial import without_signal
    from rtmsi.inputs.subjects import person_of
    from rtmsi.session import run_files
    from rtmsi.session.details import details_path, load_details
    from rtmsi.session.experiment import run_experiment
    from rtmsi.session.rigs import calibration_of, is_simulated, open_rig
    from rtmsi.session.thresholds import store_after_run, with_thresholds
    from rtmsi.streams.protocol import Session
    from rtmsi.study.admission import admit_run
    from rtmsi.views.terminal import say

    subject = run_files.subject_label(subject)
    label = run_files.with_session(subject, session)
    design = with_trials(load_paradigm(paradigm, analyses=analyses or (), subject=subject), trials)
    options = options_to_run(design)
    run_files.check_file_name(label)
    admit_run(out, person_of(subject), is_simulated(rig))
    ask_before_a_first_run(rig, design)
    calibration = calibration_of(rig)
    files = run_files.next_files(out, label, design.name)
    noted = load_details(details_path(out, label))
    design = run_files.with_pretests(for_subject(design, person_of(subject)), out, label)
    design = with_thresholds(design, out, subject, calibration)
    with ExitStack() as stack:
        booth = stack.enter_context(open_rig(rig, design, files.recording.name))
        finished: tuple[int, ...] = ()
        steps: dict[str, tuple[tuple[float, bool], ...]] = {}
        if resume:
            own_seed, finished, earlier, steps = run_files.resume_point(out, label, booth.paradigm, booth.rig)
            if seed not in (None, own_seed):
                say(f"Warning: --seed has no effect here: the run goes on with its own, {own_seed}.", "yellow")
            files = replace(files, earlier=earlier)
            seed = own_seed
            say(f"Resuming {earlier[-1].name} after {len(finished)} finished trials.")
        record = Session(
            subject=subject,
            seed=secrets.randbelow(2**31) if seed is None else seed,
            paradigm=booth.paradigm,
            rig=booth.rig.recording_also(also or ()),
            calibration=calibration,
            simulated=booth.is_simulated,
            finished=finished,
            staircase_steps=steps,
            repeats="" if resume else run_files.done_before(out, label, design.name),
            visit=label.partition("_ses-")[2],
            details=noted.details,
            notes=noted.notes,
        )
        network = lab.configure(booth.scope, booth.rig.peers)
        watch = stack.enter_context(page.watch())
        outcome = run_experiment(record, files, network, watch, options, lambda: booth.seat_participant(record))
        if outcome.state.snapshot.progress.state in ("finished", "evidence"):
            store_after_run(outcome.state.snapshot, outcome.recording)
            lacking = without_signal(outcome.state.snapshot.totals.trials)
            if lacking:
                say(f"{len(lacking)} trials have no signal. To present them again, run the same command with --resume.")
        else:
            say("To go on from here, run the same command with --resume.")
        conclude_run(outcome, watch, as_json, files.report)
