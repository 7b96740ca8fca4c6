from pathlib import Path
from typing import Annotated

from typer import Argument

from rtmsi.cli.options import AsJson, Report, grouped
from rtmsi.options import TableOptions


@grouped
def race(
    table: TableOptions,
    tables: Annotated[list[Path], Argument(metavar="TABLE...", help="One row a trial, with its condition and RT.")],
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Test the race model on tables of reaction times, for each subject."""
    from rtmsi.cli.ending import print_json
    from rtmsi.table_analysis import race_tables
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, say

    raced = race_tables(tables, table)
    if report:
        raced.report().write(report)
        say(f"Report: {report}")
    if as_json:
        print_json(raced.json())
    else:
        print_conclusions(raced.conclusions, stderr=False)
        print_tables(raced.tables(), paradigm=raced.people[0].totals.plan.paradigm)
    print_warnings(raced.warnings)
