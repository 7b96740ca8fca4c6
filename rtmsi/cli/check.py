from pathlib import Path

import typer

from rtmsi.cli.options import Also, Folder, NetworkFlags, ParadigmName, RigName, grouped


@grouped
def check(
    lab: NetworkFlags,
    rig: RigName,
    paradigm: ParadigmName = "av-detection",
    out: Folder = Path("data"),
    also: Also = None,
) -> None:
    """Test streams, clocks, screen, sound, ports and disk before the participant sits down."""
    from rtmsi.design.calibration import load_rig_with_calibration
    from rtmsi.design.options import Options
    from rtmsi.design.paradigm_file import load_paradigm
    from rtmsi.session.children import Child
    from rtmsi.session.experiment import prepare
    from rtmsi.streams.protocol import Session
    from rtmsi.views.terminal import print_checks

    booth, calibration = load_rig_with_calibration(rig)
    booth = booth.recording_also(also or ())
    session = Session(subject="check", seed=0, paradigm=load_paradigm(paradigm), rig=booth, calibration=calibration)
    with Child("presenter") as presenter:
        ready = prepare(presenter, session, Options(), lab.configure(booth.network, booth.peers), out)
    print_checks(ready.checks, stderr=False)
    if ready.failures:
        raise typer.Exit(2)
