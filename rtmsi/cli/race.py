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
    from rtmsi.analyses import analyze_tables
    from rtmsi.analyses.behaviour.display import responses_of
    from rtmsi.analyses.conclusions import conclude_tables
    from rtmsi.analyses.protocol import Sections
    from rtmsi.analyses.questions import display as own
    from rtmsi.analyses.questions.result import rows as own_rows
    from rtmsi.analyses.race import display
    from rtmsi.analyses.race.one_look import tested_races
    from rtmsi.analyses.race.people import check_people
    from rtmsi.cli.ending import print_json
    from rtmsi.offline.tables import read_tables, table_warnings
    from rtmsi.views.json_result import table_result
    from rtmsi.views.report import short_report
    from rtmsi.views.tables import row_table
    from rtmsi.views.terminal import print_conclusions, print_tables, print_warnings, say

    read = read_tables(tables, table)
    people = analyze_tables(read, table)
    counts = [item.rows for item in read]
    warnings = table_warnings(read, table) + check_people(people, tables)
    races = [tested_races(person) for person in people]
    rows = [row for person in people for row in own_rows(person)]
    asked = own.table(rows)
    if len(people) > 1:
        asked = asked.by_subject([row.subject or "" for row in rows])
    if report:
        methods = f"{display.METHODS} {display.ONE_LOOK_METHODS}"
        names = ", ".join(path.name for path in tables)
        drawn = [panel for person in people[:1] * (len(people) == 1) for panel in own.figures(person)]
        sections: Sections = {
            "Your questions": [asked, *drawn],
            **display.people_report(races),
            "Trials": [responses_of(people), row_table(counts)],
        }
        short_report(report, "Race model", conclude_tables(people), warnings, sections, methods, names)
        say(f"Report: {report}")
    if as_json:
        print_json(table_result(people, warnings, counts))
    else:
        print_conclusions(conclude_tables(people), stderr=False)
        print_tables([asked, responses_of(people), *display.verdict_tables(races), row_table(counts)])
    print_warnings(warnings)
