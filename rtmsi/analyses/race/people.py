"""Races from trial tables."""

from collections.abc import Sequence
from pathlib import Path

from rtmsi.analyses.race.running import races_of
from rtmsi.analyses.race.standing import order_warnings
from rtmsi.analyses.results import Results
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError

_MOST_LISTED = 20


def check_people(results: Sequence[Results], paths: Sequence[Path]) -> list[Alert]:
    """Warns of a doubtful order, and of people and conditions that no race uses.

    If nobody has a race, that is an error."""
    people = [person.totals for person in results]
    found = sorted({name for person in people for name in person.answers.rts})
    if (paradigm := people[0].plan.paradigm) and paradigm.response.keys and not paradigm.pairs:
        return []  # its result is the answers
    without_race = [person.answers for person in people if not races_of(person).pairs]
    if len(without_race) == len(people):
        raise RtmsiError(
            f"{', '.join(map(str, paths))}: a race needs two single conditions and their pair, like A, V and AV; "
            f"found {', '.join(found[:_MOST_LISTED])}. Rename yours with --event NAME=AV, or give --paradigm."
        )
    warnings = [warning for person in people for warning in order_warnings(races_of(person))]
    for answers in without_race:
        message = f"Subject {answers.subject} has only {', '.join(answers.rts)}, so no race can be tested."
        warnings.append(Alert("missing_condition", message))
    plan = people[0].plan
    unused = [name for name in found if name not in plan.answered.members and name != plan.answered.blank]
    if unused and not plan.paradigm:
        names = ", ".join(unused[:_MOST_LISTED])
        message = f"Conditions {names} belong to no race. If one is misspelt, map it with --event NAME=A."
        warnings.append(Alert("unused_condition", message))
    return warnings
