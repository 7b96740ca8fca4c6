from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtmsi.cli.options import AsJson, Report, grouped
from rtmsi.options import Options


@grouped
def sources(
    options: Options,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="EEG recordings of one person, which are pooled.")],
    pair: Annotated[
        str | None, Option(metavar="CONDITION", help="The multisensory condition. Default: the first.")
    ] = None,
    montage: Annotated[str | None, Option(metavar="NAME|FILE", help="Electrode positions, as MNE reads them.")] = None,
    forward: Annotated[
        Path | None, Option(metavar="FILE", help="Your own MNE forward solution on a volume grid.")
    ] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Locate where single multisensory trials differ from unisensory ones."""
    from rtmsi.analyses.conclusions import conclude
    from rtmsi.analyses.results import to_json
    from rtmsi.analyses.sources import display
    from rtmsi.analyses.sources.result import question, source_result
    from rtmsi.analyses.sources.single_trial import locate
    from rtmsi.cli.ending import print_json
    from rtmsi.views.json_result import result
    from rtmsi.views.monitor_state import MonitorState, RunInfo
    from rtmsi.views.report import check_report_path, short_report
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, progress, say

    if report:
        check_report_path(report)
    with progress() as advance:
        snapshot, found = locate(files, options, pair, montage, forward, advance)
    conclusions = conclude([question(found)])
    print_conclusions(conclusions, stderr=as_json)
    print_tables([display.sum_table(found), display.source_table(found)], stderr=as_json)
    print_warnings([*found.warnings, *snapshot.raised])
    if as_json:
        state = MonitorState(snapshot, RunInfo(alerts=tuple(found.warnings)))
        of_sources = {
            "sources": source_result(found),
            "conclusions": conclusions.drawn,
            "questions": conclusions.questions,
        }
        print_json(result(state) | to_json(of_sources))
    if report:
        title = f"Sources · {', '.join(file.name for file in files)}"
        short_report(report, title, conclusions, found.warnings, display.report(found), display.methods(found))
    say(f"Report: {report}" if report else "For waveforms and slices, add --report FILE.")
