from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtmsi.cli.options import AsJson, Report, RtWindow, TableFlags, grouped


@grouped
def race(
    table: TableFlags,
    tables: Annotated[list[Path], Argument(metavar="TABLE...", help="One row a trial, with its condition and RT.")],
    rt_window: RtWindow = None,
    paradigm: Annotated[str | None, Option(metavar="P", help="Take the pairs and the RT window from it.")] = None,
    event: Annotated[list[str] | None, Option(metavar="NAME=CONDITION", help="Rename a condition, like 3=AV.")] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Test the race model on tables of reaction times, for each subject."""
    from rtmsi.cli.ending import print_json
    from rtmsi.engine.tables import read_people
    from rtmsi.views.json_result import table_result
    from rtmsi.views.report import race_report
    from rtmsi.views.study_tables import inequality_table
    from rtmsi.views.tables import race_table
    from rtmsi.views.terminal import print_tables, print_warnings, say

    people, warnings = read_people(tables, table.options(event), rt_window, paradigm)
    if report:
        race_report(people, warnings, report)
        say(f"Report: {report}")
    if as_json:
        print_json(table_result(people, warnings))
    else:
        print_tables([race_table(people), inequality_table(people)])
    print_warnings(warnings)
