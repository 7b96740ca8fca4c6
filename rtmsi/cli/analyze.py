from pathlib import Path
from typing import Annotated

from typer import Argument

from rtmsi.cli.options import AnalysisFlags, AsJson, Report, grouped


@grouped
def analyze(
    analysis: AnalysisFlags,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings of one person, which are pooled.")],
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Analyse recordings, exactly as the live engine did or would."""
    from rtmsi.analyses import analyze_files
    from rtmsi.cli.ending import conclude
    from rtmsi.views.monitor_state import MonitorState, RunInfo
    from rtmsi.views.report import check_report_path

    if report:
        check_report_path(report)
    snapshot = analyze_files(files, analysis.options())
    conclude(MonitorState(snapshot, RunInfo(", ".join(file.name for file in files), ended=True)), as_json, report)
