"""Who counts in a group."""

from collections.abc import Mapping
from dataclasses import dataclass

from rtmsi.analyses.protocol import Analysis, Person, PersonRow
from rtmsi.engine.alerts import Alert
from rtmsi.groups.everyone import Everyone, in_order
from rtmsi.groups.people import person_row, warnings_of_each, with_subjects
from rtmsi.inputs.tables.trials import RowCount
from rtmsi.offline.tables import by_person
from rtmsi.views.methods import Described


@dataclass(frozen=True)
class Cohort:
    people: list[Person]  # those who count
    rows: list[PersonRow]  # of everyone
    warnings: list[Alert]
    tables: list[RowCount]
    analyses: list[Analysis]
    described: dict[str, Described]  # by subject


def make_cohort(everyone: Everyone, left_out: Mapping[str, str]) -> Cohort:
    """`left_out` gives the reason for each subject who is not to count."""
    members = everyone.members
    of_each = warnings_of_each(list(members.values()))
    codes: dict[str, list[str]] = {subject: [] for subject in left_out}
    codes |= {subject: [alert.code for alert in alerts] for subject, alerts in of_each.items()}
    excluded = {subject: "no trial could be used" for subject, member in members.items() if member.has_nothing}
    excluded |= left_out
    for subject, message in everyone.unreadable:
        codes.setdefault(subject, []).append("unreadable_file")
        if subject not in members:
            excluded.setdefault(subject, message)
    for item in everyone.tables:
        for subject in by_person([item], by_file=True).keys() & codes.keys():
            codes[subject] += item.warnings
    return Cohort(
        people=[member.person for subject, member in members.items() if subject not in excluded],
        rows=[
            person_row(name, members.get(name), codes[name], excluded.get(name)) for name in sorted(codes, key=in_order)
        ],
        warnings=sorted(everyone.warnings, key=lambda alert: alert.message) + with_subjects(of_each),
        tables=[item.rows for item in everyone.tables],
        analyses=everyone.analyses,
        described={subject: member.described for subject, member in members.items()},
    )
