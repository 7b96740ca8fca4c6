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
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings or trial tables. A person's runs are pooled.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="A tidy CSV table of every person's results.")] = Path(
        "group.csv"
    ),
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
    from rtmsi.groups.cohort import Computing
    from rtmsi.groups.over_people import analyze_group
    from rtmsi.views.report_file import check_report_path
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, progress, say
    from rtmsi.views.tidy import check_tidy_path, write_tidy

    if jobs and scheduler:
        raise RtmsiError("--jobs is for this computer, and a cluster has its own workers. Drop --jobs or --scheduler.")
    check_tidy_path(out)
    if report:
        check_report_path(report)
    cache = Cache(is_on=not no_cache)
    with progress() as advance:
        found = analyze_group(files, options, table, Computing(jobs, scheduler, cache, advance, say))
    if cache.problem:
        say(f"Nothing could be remembered in {cache.folder} ({cache.problem}). RTMSI_CACHE names another folder.")
    cohort = found.cohort
    people = cohort.people
    result = found.json()
    write_tidy(out, [(person.subject, person.json) for person in people], cohort.rows, result)
    print_conclusions(found.conclusions, stderr=as_json)
    print_tables(found.tables(), stderr=as_json)
    if as_json:
        print_json(result)
    print_warnings(cohort.warnings, most=len(cohort.warnings))
    say(f"Table of {len(people)} people: {out}")
    if report:
        found.write_report(report)
        say(f"Report: {report}")
