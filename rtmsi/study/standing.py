"""Which of a study's tests hold, given how many people it has and whether it stopped early."""

from dataclasses import replace

from rtmsi import criteria
from rtmsi.analyses.conclusions import StudyStanding
from rtmsi.analyses.protocol import design_of
from rtmsi.analyses.questions.stopping import analyses_after
from rtmsi.engine.alerts import Alert
from rtmsi.groups.cohort import Cohort
from rtmsi.reasons import Cause, Reason
from rtmsi.study.model import Study
from rtmsi.study.people import StudyPeople
from rtmsi.study.recruitment import awaited_sessions, by_subject, has_come_for
from rtmsi.study.stopping import StoppingState


def count_people(study: Study, people: StudyPeople, paradigm: str, cohort: Cohort, session: str | None) -> int:
    """Return how many count toward the study's planned people, as far as this paradigm goes.

    They must have come for all of its sessions. A paradigm of one arm waits for the other arms too.
    """
    excluded = {row.subject for row in cohort.rows if row.excluded}
    sessions = [session.removeprefix("ses-")] if session else awaited_sessions(study, design_of(cohort.people).asked_of)
    count = 0
    for subject, files in by_subject(people.files).items():
        if subject not in excluded and has_come_for(study, files, paradigm, sessions):
            count += 1
    return count


def _why_unfinished(study: Study, people_in: int, stopping: StoppingState | None) -> Reason | None:
    """Return why the fixed-sample tests do not hold with so many people, if they do not."""
    planned = study.settings.people
    if not planned or people_in >= planned:
        return None
    if stopping and stopping.stop:
        return Reason(
            Cause.STOPPED_EARLY,
            f"the study stopped on {stopping.stop.question}, and this test allows one look, at its {planned} people",
        )
    so_far = f"the study has {people_in} of its {planned} people, and its tests allow one look, at the end"
    if stopping and stopping.superseded:  # to declare it finished now would be to end it on its results
        return Reason(Cause.PROVISIONAL, so_far)
    if study.settings.finished:
        return None
    return Reason(Cause.PROVISIONAL, f"{so_far}. If no more will come, write finished = true in its file")


def standing_of(study: Study, paradigm: str, people_in: int, stopping: StoppingState | None) -> StudyStanding:
    unfinished = _why_unfinished(study, people_in, stopping)
    if not stopping or stopping.paradigm != paradigm:
        return StudyStanding(unfinished)
    stopped_on = stopping.stop.question if stopping.stop else None
    return StudyStanding(unfinished, criteria.ALPHA_AT_PLANNED_END, stopped_on)


def with_stop(cohort: Cohort, standing: StudyStanding, stopping: StoppingState | None) -> Cohort:
    """Return the cohort with analyses that allow for an early stop, and with a warning if that stop has changed."""
    if not stopping:
        return cohort
    if stopping.change_in_words:
        cohort = replace(cohort, warnings=[Alert("stop_changed", stopping.change_in_words), *cohort.warnings])
    if stopping.stop and standing.stopped_on:
        cohort = replace(cohort, analyses=analyses_after(stopping.stop, cohort.analyses, standing.unfinished))
    return cohort
