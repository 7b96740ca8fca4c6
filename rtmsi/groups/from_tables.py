"""A group's trial tables."""

from collections.abc import Iterator, Mapping, Sequence

from rtmsi.analyses import analyze_tables, keep_for_group
from rtmsi.analyses.protocol import Person
from rtmsi.analyses.race.people import check_conditions, person_warnings
from rtmsi.design.subject_codes import is_same_subject
from rtmsi.engine.alerts import Alert
from rtmsi.groups.people import Member
from rtmsi.inputs.simulated import is_simulated_table
from rtmsi.inputs.tables.trials import TrialTable
from rtmsi.offline.copies import find_copies, refuse_copies
from rtmsi.offline.tables import by_person, table_contents, table_warnings
from rtmsi.options import Options, TableOptions
from rtmsi.views.json_result import table_result
from rtmsi.views.methods import Described


def members_from_tables(
    tables: Sequence[TrialTable], options: Options, table: TableOptions
) -> tuple[list[Member], list[Alert]]:
    if not tables:
        return [], []
    people = analyze_tables(tables, table, by_file=True, analyses=options.analyses)
    warnings = table_warnings(tables, table, by_file=True) + check_conditions(people, [item.path for item in tables])
    files = by_person(tables, by_file=True)
    members = []
    for results in people:
        answers = results.totals.answers
        person = Person(answers.subject, table_result([results], person_warnings(results)), keep_for_group(results))
        contents = list(table_contents(answers.subject, files[answers.subject]))
        described = Described(is_simulated=any(map(is_simulated_table, files[answers.subject])))
        members.append(Member(person, contents, {}, answers.hit_rate, described))
    return members, warnings


def counted_once(recorded: Mapping[str, Member], from_tables: Sequence[Member]) -> Iterator[Member | Alert]:
    """A run leaves a table beside its recording, and that must not count again under any name."""
    owners = {content: member for member in (*recorded.values(), *from_tables) for content in member.contents}
    refuse_copies([content for member in recorded.values() for content in member.contents])
    originals = {owners[copy].person.subject: one.source for one, copy in find_copies(list(owners))}
    for member in from_tables:
        subject = member.person.subject
        if any(is_same_subject(subject, other) for other in recorded):
            yield Alert("counted_once", f"Subject {subject} has a recording too, so the table was not counted again.")
        elif subject in originals:
            message = (
                f"{member.contents[0].source} holds the trials of {originals[subject]}, and was not counted again."
            )
            yield Alert("counted_once", message)
        else:
            yield member
