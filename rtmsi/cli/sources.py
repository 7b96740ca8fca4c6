from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rtmsi.cli.options import AsJson, Report, grouped
from rtmsi.options import Options

if TYPE_CHECKING:
    from rtmsi.analyses.sources.group import PersonSources
    from rtmsi.engine.alerts import Alert


def _show_group(
    people: "dict[str, PersonSources]",
    warnings: "list[Alert]",
    conditions: list[str],
    report: Path | None,
    as_json: bool,
) -> None:
    from rtmsi.analyses.conclusions import conclude_group
    from rtmsi.analyses.erp.words import erp_methods
    from rtmsi.analyses.protocol import GroupResult
    from rtmsi.analyses.results import to_json
    from rtmsi.analyses.sources import display, group
    from rtmsi.analyses.sources.result import source_result
    from rtmsi.cli.ending import print_json
    from rtmsi.views.json_result import group_result
    from rtmsi.views.report import short_report
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, say

    found = group.over_people(people)
    each = [{"subject": subject, **to_json(source_result(person.found))} for subject, person in people.items()]
    rows: dict[str, list[Any]] = {"sources": [found], "sources_of_each": each, "erp_verdicts": [found.verdict]}
    result = [GroupResult(rows, findings=[found.finding])]
    print_conclusions(conclude_group(result), stderr=as_json)
    print_tables([group.people_table(people)], stderr=as_json)
    print_warnings(warnings)
    if as_json:
        print_json(group_result([], result, conclude_group(result), warnings, []) | {"subjects": list(people)})
    if report:
        of_sources = display.methods(next(iter(people.values())).found)
        of_scalp = erp_methods([found.verdict.result], is_group=True)
        method = " ".join([of_sources, "All heads were scaled to one.", *of_scalp])
        short_report(
            f"Sources of {len(people)} people",
            conclude_group(result),
            warnings,
            group.report(people, found),
            method,
            conditions=conditions,
        ).write(report)
    say(f"Report: {report}" if report else "For time courses and slices, add --report FILE.")


@grouped
def sources(
    options: Options,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="EEG recordings. A person's runs are pooled.")],
    pair: Annotated[
        str | None, Option(metavar="CONDITION", help="The multisensory condition. Default: the first.")
    ] = None,
    montage: Annotated[str | None, Option(metavar="NAME|FILE", help="Electrode positions, as MNE reads them.")] = None,
    forward: Annotated[
        Path | None, Option(metavar="FILE", help="Your own MNE forward solution on a volume grid.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV table of the maps, with a row for each node.")
    ] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Locate where single multisensory trials differ from unisensory ones."""
    from rtmsi.analyses.conclusions import conclude
    from rtmsi.analyses.results import to_json
    from rtmsi.analyses.sources import display, group
    from rtmsi.analyses.sources.result import finding_of, source_result
    from rtmsi.analyses.sources.single_trial import locate
    from rtmsi.cli.ending import print_json
    from rtmsi.groups.people import with_subjects
    from rtmsi.groups.roster import runs_of_each
    from rtmsi.offline.copies import Content, contents_of, refuse_copies
    from rtmsi.views.json_result import result
    from rtmsi.views.monitor_state import MonitorState, RunInfo
    from rtmsi.views.report import short_report
    from rtmsi.views.report_file import check_report_path
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, progress, say

    if report:
        check_report_path(report)
    if out:
        group.check_maps_path(out)
    runs = runs_of_each(files)
    with progress() as advance:
        if len(runs) > 1:
            people = {}
            warnings = {}
            contents: list[Content] = []
            for subject, paths in runs.items():
                snapshot, found = locate(paths, options, pair, montage, forward, advance, in_group=True)
                people[subject] = group.person_sources(snapshot.totals, found)
                warnings[subject] = [*found.warnings, *snapshot.raised]
                contents += contents_of(snapshot)
            refuse_copies(contents)
        else:
            snapshot, found = locate(files, options, pair, montage, forward, advance)
    if out:
        everyone = {subject: person.found for subject, person in people.items()} if len(runs) > 1 else {"1": found}
        group.write_maps(out, everyone)
    if len(runs) > 1:
        _show_group(people, with_subjects(warnings), snapshot.totals.conditions, report, as_json)
        return
    conclusions = conclude([finding_of(found)])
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
        sections = display.report(found)
        short_report(
            title, conclusions, found.warnings, sections, display.methods(found), conditions=snapshot.totals.conditions
        ).write(report)
    say(f"Report: {report}" if report else "For waveforms and slices, add --report FILE.")
