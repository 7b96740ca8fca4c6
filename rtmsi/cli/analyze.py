from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtmsi.cli.options import AnalysisFlags, AsJson, Report, grouped


@grouped
def analyze(
    analysis: AnalysisFlags,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings of one person, which are pooled.")],
    report: Report = None,
    as_json: AsJson = False,
    store_thresholds: Annotated[
        bool, Option("--store-thresholds", help="Store its staircases' results, as a finished run does.")
    ] = False,
) -> None:
    """Analyse recordings, exactly as the live engine did or would."""
    from rtmsi.analyses import analyze_files
    from rtmsi.cli.ending import conclude
    from rtmsi.session import thresholds
    from rtmsi.views.monitor_state import MonitorState, RunInfo
    from rtmsi.views.report import check_report_path

    if report:
        check_report_path(report)
    snapshot = analyze_files(files, analysis.options())
    if store_thresholds:
        thresholds.store_thresholds(snapshot.totals, files[-1])
    conclude(MonitorState(snapshot, RunInfo(", ".join(file.name for file in files), ended=True)), as_json, report)
