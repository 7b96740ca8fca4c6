from pathlib import Path
from typing import Annotated

import typer

from rtmsi.cli.options import Also, Folder, NetworkFlags, OwnAnalyses, ParadigmName, RigName, grouped


@grouped
def check(
    lab: NetworkFlags,
    rig: RigName,
    paradigm: ParadigmName = "av-detection",
    out: Folder = Path("data"),
    also: Also = None,
    analyses: OwnAnalyses = None,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="Whose thresholds and order of blocks.")] = None,
    keys: Annotated[bool, typer.Option("--keys", help="Ask in the window for one press of each answer.")] = False,
) -> None:
    """Test streams, clocks, screen, sound, ports and disk before the participant sits down."""
    from rtmsi.analyses.own import options_to_run
    from rtmsi.booth.checks.check import Check
    from rtmsi.booth.checks.keys import PATIENCE_S
    from rtmsi.design.loading.paradigm_file import load_paradigm
    from rtmsi.design.rig.calibration import load_rig_with_calibration
    from rtmsi.design.schedule.blocks import for_subject
    from rtmsi.design.thresholds import needed_thresholds
    from rtmsi.session.experiment import prepare
    from rtmsi.session.processes.children import Child
    from rtmsi.session.run_files import subject_label
    from rtmsi.session.thresholds import with_thresholds
    from rtmsi.streams.protocol import Session
    from rtmsi.views.terminal import print_checks, say

    booth, calibration = load_rig_with_calibration(rig)
    booth = booth.recording_also(also or ())
    design = load_paradigm(paradigm, analyses=analyses or (), subject=subject_label(subject) if subject else None)
    options = options_to_run(design)
    if subject:
        design = with_thresholds(for_subject(design, subject_label(subject)), out, subject_label(subject), calibration)
    elif needed := needed_thresholds(design):
        say(f"Its intensities follow the thresholds {', '.join(needed)}. To check them too, give --subject.", "yellow")
    session = Session(subject="check", seed=0, paradigm=design, rig=booth, calibration=calibration)
    with Child("presenter") as presenter:
        ready = prepare(presenter, session, options, lab.configure(booth.network, booth.peers), out)
        checks = ready.checks
        if keys and not any(check.name == "Screen" for check in ready.failures):
            say("Press each key as the window asks for it.")
            presenter.send(do="try_keys")
            tried = presenter.expect(timeout=PATIENCE_S * (len(design.response.keys) + 2))
            checks += [Check(*row) for row in tried["checks"]]
    print_checks(checks, stderr=False)
    if any(check.status == "fail" for check in checks):
        raise typer.Exit(2)
