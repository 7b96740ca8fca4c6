"""Trial tables, with a verdict for each person and none over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rtmsi.analyses import analyze_tables
from rtmsi.analyses.behaviour.display import responses_of
from rtmsi.analyses.choices import display as choices
from rtmsi.analyses.choices.curves import curves
from rtmsi.analyses.conclusions import Conclusions, conclude_tables
from rtmsi.analyses.protocol import Results, Sections
from rtmsi.analyses.questions import display as own
from rtmsi.analyses.questions.result import rows as own_rows
from rtmsi.analyses.race import display
from rtmsi.analyses.race.one_look import tested_races
from rtmsi.analyses.race.people import check_people
from rtmsi.engine.alerts import Alert
from rtmsi.figures.tables import Table
from rtmsi.inputs.tables.trials import RowCount
from rtmsi.offline.tables import read_tables, table_warnings
from rtmsi.options import TableOptions
from rtmsi.views.json_result import table_result
from rtmsi.views.report import short_report
from rtmsi.views.tables import row_table


@dataclass(frozen=True)
class RacedTables:
    people: list[Results]
    counts: list[RowCount]
    warnings: list[Alert]

    @cached_property
    def conclusions(self) -> Conclusions:
        return conclude_tables(self.people)

    def json(self) -> dict[str, Any]:
        return table_result(self.people, self.warnings, self.counts)

    def _questions(self) -> Table:
        rows = [row for person in self.people for row in own_rows(person)]
        asked = own.table(rows)
        return asked.by_subject([row.subject or "" for row in rows]) if len(self.people) > 1 else asked

    def _curves(self) -> Table:
        return choices.curve_table([row for one in self.people for row in curves(one.totals)], len(self.people) > 1)

    def tables(self) -> list[Table]:
        races = display.verdict_tables([tested_races(person) for person in self.people])
        return [self._questions(), self._curves(), responses_of(self.people), *races, row_table(self.counts)]

    def write_report(self, path: Path) -> None:
        alone = self.people if len(self.people) == 1 else []
        races = [tested_races(person) for person in self.people]
        sections: Sections = {
            "Your questions": [self._questions(), *(panel for person in alone for panel in own.figures(person))],
            "Choices": [self._curves(), *(panel for person in alone for panel in choices.figures(person))],
            **display.people_report(races),
            "Trials": [responses_of(self.people), row_table(self.counts)],
        }
        methods = " ".join([display.METHODS, display.ONE_LOOK_METHODS, *choices.methods(self.people[0])])
        for person in alone:  # the conclusions carry the subject in their names
            subject = person.totals.answers.subject
            for item in (item for items in sections.values() for item in items):
                if isinstance(item, dict) and "answers" in item and subject:
                    item["answers"] += f":{subject}"
        names = ", ".join(Path(count.file).name for count in self.counts)
        short_report(
            path,
            "Race model",
            self.conclusions,
            self.warnings,
            sections,
            methods,
            names,
            self.people[0].totals.plan.paradigm,
        )


def race_tables(paths: Sequence[Path], options: TableOptions) -> RacedTables:
    read = read_tables(paths, options)
    people = analyze_tables(read, options)
    warnings = table_warnings(read, options) + check_people(people, paths)
    return RacedTables(people, [table.rows for table in read], warnings)
