"""Holds a study's analysis against its preregistration, if it has one."""

from dataclasses import replace
from pathlib import Path

from rtmsi.groups.over_people import GroupAnalysis
from rtmsi.options import Options, TableOptions
from rtmsi.preregistration.departures import Adherence, StudyAsAnalysed, departures_of
from rtmsi.preregistration.store import binding_registration
from rtmsi.study.exclusions import named_reason
from rtmsi.study.model import Study
from rtmsi.study.people import StudyPeople

_COMPARED_BY_CONTENT = ("paradigm", "questions")


def flags_given(options: Options, table_options: TableOptions, session: str | None, details: Path | None) -> list[str]:
    """Return the flags that can change a number. A preregistration is of the analysis with none of them."""
    flags = []
    for option_set in (options, table_options):
        flags += option_set.given(name for name in option_set.declared() if name not in _COMPARED_BY_CONTENT)
    if session:
        flags.append("--session")
    if details:
        flags.append("--details")
    return list(dict.fromkeys(flags))


def _left_out_by_hand(study: Study, people: StudyPeople) -> list[str]:
    units = [unit for unit in people.left_out if named_reason(study, unit, people.files)]
    return [f"subject {unit.label}" for unit in (*units, *people.not_pooled)]


def with_adherence(
    group: GroupAnalysis,
    study: Study,
    paradigm: str,
    people: StudyPeople,
    *,
    people_in: int,
    flags: list[str],
    has_stopped_by_rule: bool,
) -> GroupAnalysis:
    binding = binding_registration(study.data)
    if not binding:
        return group
    registration, later_documents = binding
    as_analysed = StudyAsAnalysed(
        settings=study.settings,
        paradigms=study.paradigms,
        people=people_in,
        flags=flags,
        left_out_by_hand=_left_out_by_hand(study, people),
        has_stopped_by_rule=has_stopped_by_rule,
    )
    departures = departures_of(registration, as_analysed, paradigm, group.cohort.people, group.conclusions)
    return replace(group, adherence=Adherence(registration, later_documents, departures))
