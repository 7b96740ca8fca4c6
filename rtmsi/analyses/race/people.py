"""Races from trial tables."""

from collections.abc import Sequence
from pathlib import Path

from rtmsi.analyses.race.interim import order_warnings
from rtmsi.analyses.race.running import races_of
from rtmsi.analyses.results import Results
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError

_MOST_LISTED = 20


def person_warnings(person: Results) -> list[Alert]:
    """Of a doubtful order, or that there is no race to test."""
    paradigm = person.totals.plan.design
    answers = person.totals.answers
    races = races_of(person.totals)
    if races.pairs or _asks_something_else(paradigm):
        return list(order_warnings(races))
    message = f"Subject {answers.subject} has only {', '.join(answers.rts)}, so no race can be tested."
    return [Alert("missing_condition", message, subject=answers.subject)]


def _asks_something_else(paradigm: Paradigm | None) -> bool:
    return bool(paradigm and (paradigm.questions or (paradigm.response.keys and not paradigm.pairs)))


def check_conditions(people: Sequence[Results], paths: Sequence[Path]) -> list[Alert]:
    """Warns of conditions that no race uses. If nobody has a race, that is an error."""
    plan = people[0].totals.plan
    found = sorted({name for person in people for name in person.totals.answers.rts})
    if not _asks_something_else(plan.design) and not any(races_of(person.totals).pairs for person in people):
        raise RtmsiError(
            f"{', '.join(map(str, paths))}: a race needs two single conditions and their pair, like A, V and AV; "
            f"found {', '.join(found[:_MOST_LISTED])}. Rename yours with --event NAME=AV, or give --paradigm."
        )
    known = list(plan.design.conditions) if plan.design else [*plan.answered.members, plan.answered.blank]
    unused = ", ".join([name for name in found if name not in known][:_MOST_LISTED])
    if not unused:
        return []
    message = (
        f"Conditions {unused} are not the paradigm's, which are {', '.join(map(str, known[:_MOST_LISTED]))}. Map each "
        f"with --event, like --event NAME={known[0]}."
        if plan.design
        else f"Conditions {unused} belong to no race. If one is misspelt, map it with --event NAME=A."
    )
    return [Alert("unused_condition", message)]


def check_people(people: Sequence[Results], paths: Sequence[Path]) -> list[Alert]:
    of_conditions = check_conditions(people, paths)
    return [*(warning for person in people for warning in person_warnings(person)), *of_conditions]
