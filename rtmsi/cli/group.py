from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtmsi.cli.options import AsJson, Report, grouped
from rtmsi.errors import RtmsiError
from rtmsi.options import Options, TableOptions


@grouped
def group(
    options: Options,
    table: TableOptions,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings or trial tables, or a study's file.")],
    out: Annotated[Path, Option(metavar="FILE", help="A tidy CSV table of every person's results.")] = Path(
        "group.csv"
    ),
    session: Annotated[str | None, Option(metavar="NAME", help="Of a study: this session alone.")] = None,
    jobs: Annotated[int | None, Option(min=1, help="People at a time. Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Analyse the people on this Dask cluster, like tcp://node1:8786.")
    ] = None,
    no_cache: Annotated[bool, Option("--no-cache", help="Analyse everyone anew, and remember nobody.")] = False,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Analyse many people, and test over them."""
    from rtmsi.cli.ending import print_json
    from rtmsi.groups.cache import Cache
    from rtmsi.groups.computing import Computing
    from rtmsi.groups.over_people import analyze_group
    from rtmsi.study.files import data_files
    from rtmsi.study.freshness import add_stamp, stamp_of
    from rtmsi.study.group import analyze_study, path_for_paradigm, study_result
    from rtmsi.study.model import study_among
    from rtmsi.views.report_file import check_report_path
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, progress, say
    from rtmsi.views.tidy import check_tidy_path

    if jobs and scheduler:
        raise RtmsiError("--jobs is for this computer, and a cluster has its own workers. Drop --jobs or --scheduler.")
    study = study_among(files)
    if session and not study:
        raise RtmsiError("--session chooses among a study's files. Give the study, or only that session's files.")
    check_tidy_path(out)
    if report:
        check_report_path(report)
    cache = Cache(is_on=not no_cache)
    stamp = stamp_of(study, data_files(study, cache)[0]) if study else b""
    with progress() as advance:
        computing = Computing(cache=cache, jobs=jobs, scheduler=scheduler, advance=advance, say=say)
        if study:
            found = analyze_study(study, options, table, computing, session)
        else:
            found = {"": analyze_group(files, options, table, computing)}
    if cache.problem:
        say(f"Nothing could be remembered in {cache.folder} ({cache.problem}). RTMSI_CACHE names another folder.")
    # The study's last paradigm gets the files as they were named. All are written first, in case a pipe closes.
    suffixes = {part.name: part.name for part in study.parts[:-1]} if study and not options.paradigm else {}
    written = []
    for name, group in found.items():
        table_path = path_for_paradigm(out, suffixes.get(name, ""))
        check_tidy_path(table_path)
        group.write_table(table_path)
        written.append(f"Table of {len(group.cohort.people)} people: {table_path}")
        if report:
            report_path = path_for_paradigm(report, suffixes.get(name, ""))
            group.write_report(report_path)
            add_stamp(report_path, stamp)
            written.append(f"Report: {report_path}")
    for name, group in found.items():
        print_conclusions(group.conclusions, stderr=as_json, of=name)
        print_tables(group.tables(), stderr=as_json)
        print_warnings(group.cohort.warnings, most=len(group.cohort.warnings))
    if as_json:
        print_json(study_result(found) if study else found[""].json())
    say("\n".join(written))
