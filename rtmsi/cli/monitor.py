from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import Also, AsJson, NetworkFlags, PageFlags, Report, grouped
from rtmsi.options import Options


@grouped
def monitor(
    options: Options,
    page: PageFlags,
    lab: NetworkFlags,
    record: Annotated[Path | None, Option(metavar="FILE", help="Record to this new XDF file.")] = None,
    duration: Annotated[float | None, Option(min=0, metavar="S", help="Default: until stopped.")] = None,
    also: Also = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Watch the LSL streams of any other program's experiment."""
    from rtmsi.cli.ending import conclude_run
    from rtmsi.session.monitor import run_monitor
    from rtmsi.views.report_file import check_report_path

    report = report or (record.with_name(f"{record.stem}_report.html") if record else None)
    if report:
        check_report_path(report)
    network = lab.configure()
    with page.watch() as watch:
        conclude_run(run_monitor(options, network, watch, record, duration, also or ()), watch, as_json, report)
