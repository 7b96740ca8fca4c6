"""Hands a study and its plan to the preregistration."""

from pathlib import Path

from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.errors import RtmsiError
from rtmsi.groups.cache import Cache
from rtmsi.power.planning import PowerRequest
from rtmsi.power.plans import FinishedPlan, planned_group_size
from rtmsi.power.sizes import most_trials
from rtmsi.preregistration.document import PlannedParadigm, PlannedStudy
from rtmsi.preregistration.planned_tests import is_asked_of_a_group
from rtmsi.preregistration.writing import check_document_path, write_preregistration
from rtmsi.simulate.recruitment import recruitment_for
from rtmsi.study.allocation import PLACES_PER_ARM
from rtmsi.study.files import data_files
from rtmsi.study.model import SessionStep, Study, study_named
from rtmsi.study.ownership import check_owner, claim_data


def study_to_preregister(source: str, request: PowerRequest, document: Path) -> Study:
    """Return the study, or refuse before the slow work of its plan."""
    study = study_named(source)
    if not study:
        raise RtmsiError(
            "--preregistration is for a study, which says who counts and when to stop. rtmsi new study writes one."
        )
    if not study.settings.people:
        raise RtmsiError(f"A preregistration fixes the sample size. Add people = N to {study.path.name}.")
    if request.trials:
        raise RtmsiError("A preregistration is of the paradigms' own trials. Change them there, and drop --trials.")
    check_document_path(document)
    check_owner(study)
    return study


def _step_in_words(step: SessionStep) -> str:
    return f"{step.part.name} (in the arm {step.arm} only)" if step.arm else step.part.name


def _planned_study(study: Study, plan: FinishedPlan) -> PlannedStudy:
    paradigms = {part.name: load_paradigm(part.path) for part in study.parts}
    group_size = planned_group_size(study, recruitment_for(list(paradigms.values()), study.settings))
    planned = []
    for name, result in plan.results.items():
        paradigm = paradigms[name]
        findings = [finding for finding in plan.by_paradigm[name].findings if is_asked_of_a_group(finding, paradigm)]
        questions = {finding.name for finding in findings}
        rows = [row for row in result["plan"] if row["question"] in questions]
        size = (group_size, most_trials(paradigm))
        at_size = [row for row in rows if (row["people"], row["trials"]) == size]
        of_group = result | {"plan": rows}
        planned.append(PlannedParadigm(paradigm=paradigm, findings=findings, plan=of_group, planned_rows=at_size))
    return PlannedStudy(
        settings=study.settings,
        sessions={session: [_step_in_words(step) for step in steps] for session, steps in study.sessions.items()},
        block_sizes=[places * len(study.settings.arms) for places in PLACES_PER_ARM],
        paradigms=list(paradigms.values()),
        planned=planned,
    )


def preregister(study: Study, plan: FinishedPlan, document: Path) -> Path:
    """Write the document, and return the path of its copy in the study's data folder."""
    files, _ = data_files(study, Cache(is_on=False))
    recorded = {file.subject for file in files if not file.is_simulated}
    copy = write_preregistration(_planned_study(study, plan), document, study.data, len(recorded))
    claim_data(study)
    return copy
