from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import Also, AsJson, NetworkFlags, PageFlags, Report, grouped
from rtmsi.errors import RtmsiError
from rtmsi.options import Options


@grouped
def monitor(
    options: Options,
    page: PageFlags,
    lab: NetworkFlags,
    rig: Annotated[str | None, Option("--rig", metavar="RIG", help="Watch its amplifier, as for gelling.")] = None,
    record: Annotated[Path | None, Option(metavar="FILE", help="Record to this new XDF file.")] = None,
    duration: Annotated[float | None, Option(min=0, metavar="S", help="Default: until stopped.")] = None,
    also: Also = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Watch the LSL streams of any other program's experiment."""
    from rtmsi.cli.ending import conclude_run
    from rtmsi.design.loading.paradigm_file import load_paradigm
    from rtmsi.session.monitor import run_monitor
    from rtmsi.session.rigs import open_rig
    from rtmsi.views.report_file import check_report_path

    if record and not report:
        report = record.with_name(f"{record.stem}_report.html")
    if report:
        check_report_path(report)
    with ExitStack() as stack:
        if rig:
            booth = stack.enter_context(open_rig(rig, load_paradigm("av-detection")))
            amplifier = booth.rig.amplifier
            if not amplifier:
                raise RtmsiError(f"The rig {rig} has no [amplifier], so there is no signal to watch. Add one.")
            options = replace(
                options,
                stream=options.stream or amplifier.stream,
                unit=options.unit or amplifier.unit,
                mains=options.mains or amplifier.mains_hz,
            )
            network = lab.configure(booth.scope, booth.rig.peers)
        else:
            network = lab.configure()
        watch = stack.enter_context(page.watch())
        outcome = run_monitor(options, network, watch, record, duration, also or ())
        conclude_run(outcome, watch, as_json, report)
