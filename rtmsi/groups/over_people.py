"""A group's analysis from its files to its result, for the command line and Python alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from rtmsi.analyses import test_over_people
from rtmsi.analyses.conclusions import Conclusions, conclude_group
from rtmsi.analyses.protocol import GroupResult
from rtmsi.figures.tables import Table
from rtmsi.groups.cohort import Cohort, Computing, read_cohort
from rtmsi.options import Options, TableOptions
from rtmsi.views.json_result import group_result
from rtmsi.views.report import group_report
from rtmsi.views.tables import people_table, row_table


@dataclass(frozen=True)
class GroupAnalysis:
    cohort: Cohort
    found: list[GroupResult]

    @cached_property
    def conclusions(self) -> Conclusions:
        return conclude_group(self.found)

    def json(self) -> dict[str, Any]:
        return group_result(self.cohort.rows, self.found, self.cohort.warnings, self.cohort.tables)

    def tables(self) -> list[Table]:
        over_people = [table for part in self.found for table in part.tables]
        return [people_table(self.cohort.rows), *over_people, row_table(self.cohort.tables)]

    def write_report(self, path: Path) -> None:
        group_report(path, self.cohort.rows, self.found, self.cohort.warnings)


def analyze_group(paths: Sequence[Path], options: Options, table: TableOptions, computing: Computing) -> GroupAnalysis:
    options = replace(options, rt_window=table.rt_window, trim=table.trim, keep=table.keep)
    cohort = read_cohort(paths, options, table, computing)
    return GroupAnalysis(cohort, test_over_people(cohort.people, cohort.analyses))
