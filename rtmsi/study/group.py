"""A study's tests over people, in which each paradigm is a group of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import listed
from rtmsi.groups.cohort import Cohort, make_cohort
from rtmsi.groups.computing import Computing
from rtmsi.groups.details import details_in_files
from rtmsi.groups.over_people import GroupAnalysis, analyze_cohort
from rtmsi.option_kinds import TEXT
from rtmsi.options import Options, TableOptions
from rtmsi.provenance.checksums import Checksums
from rtmsi.provenance.recipe import Recipe
from rtmsi.provenance.record import make_record
from rtmsi.study.adherence import flags_given, with_adherence
from rtmsi.study.allocation import PLACES_PER_ARM
from rtmsi.study.exclusions import session_sentences
from rtmsi.study.files import DataFile
from rtmsi.study.model import Study
from rtmsi.study.noted import LEFT_OUT_SUFFIX
from rtmsi.study.people import StudyPeople, analyze_study_people
from rtmsi.study.standing import count_people, standing_of, with_stop
from rtmsi.study.stopping import StoppingState, stopping_sentences, stopping_state
from rtmsi.study.subject_files import withdrawn_subjects


def path_for_paradigm(path: Path, paradigm: str) -> Path:
    """Return the path with the paradigm's name added to its stem, if one is given."""
    if not paradigm:
        return path
    return path.with_name(f"{path.stem}_{paradigm}{path.suffix}")


def _exclusion_sentences(study: Study, people: StudyPeople) -> list[str]:
    """Return the methods' sentences on who does not count."""
    settings = study.settings
    sentences = settings.exclude.in_words()
    if settings.finished and settings.people:
        sentences.append(f"The study was planned for {settings.people} people, and was declared finished.")
    withdrawn = withdrawn_subjects(study.data)
    if withdrawn:
        sentences.append(f"A further {len(withdrawn)} withdrew, and their data were not used.")
    return sentences + session_sentences(people.not_pooled)


def _recipe_without_data(study: Study, options: Options, table_options: TableOptions, session: str | None) -> Recipe:
    """Return the recipe with the study's file, its paradigms and the reasons that were typed to leave someone out.

    The files of people's details stay out. So short a file could be guessed from its checksum. The tidy table holds
    the values that questions name.
    """
    recipe = Recipe("group", roots=[study.path.parent, study.data])
    recipe.arguments = [recipe.add_file(study.path, "study")]
    for part in study.parts:
        recipe.add_paradigm(part.path)
    for path in sorted(study.data.glob(f"sub-*{LEFT_OUT_SUFFIX}")):
        recipe.add_file(path, "exclusion")
    recipe.add_options(options)
    recipe.add_options(table_options)
    recipe.add_option("session", TEXT, session)
    return recipe


def _cohorts(people: StudyPeople, details_file: Path | None, table_options: TableOptions) -> dict[str, Cohort]:
    """Return the cohort of each paradigm in which someone counts, with any details from --details."""
    cohorts = {}
    for paradigm, everyone in people.of_all_paradigms.items():
        cohort = make_cohort(people.by_paradigm.get(paradigm, everyone), people.left_out)
        if cohort.people:
            details = details_in_files(details_file, [], cohort.people, table_options.subject_column)
            cohorts[paradigm] = replace(cohort, details=[*cohort.details, *details])
    return cohorts


def _allocation_sentences(study: Study) -> list[str]:
    arms = study.settings.arms
    if not arms:
        return []
    sizes = listed([str(places * len(arms)) for places in PLACES_PER_ARM])
    return [f"People were allocated to the arms {listed(arms)} in permuted blocks, with the sizes {sizes} at random."]


def study_stopping(study: Study, computing: Computing) -> StoppingState | None:
    """Return how the study's stopping rule stands, as `analyze_study` would find it, and with no other test."""
    people = analyze_study_people(study, Options(), TableOptions(), computing)
    return stopping_state(study, _cohorts(people, None, TableOptions()), people.files, is_as_planned=True)


def analyze_study(
    study: Study,
    options: Options,
    table_options: TableOptions,
    computing: Computing,
    session: str | None = None,
    details_file: Path | None = None,
) -> dict[str, GroupAnalysis]:
    """Return the analysis of each paradigm in which someone counts, in the session's order."""
    recipe = _recipe_without_data(study, options, table_options, session)
    recipe.add_details(details_file)
    checksums = Checksums(computing.cache.file_checksum)

    def start_hashing(files: Sequence[DataFile]) -> None:
        for file in files:
            recipe.add_data(file.path)
        checksums.start(recipe.paths)

    people = analyze_study_people(study, options, table_options, computing, session, on_start=start_hashing)
    provenance = make_record(recipe, checksums.result)
    cohorts = _cohorts(people, details_file, table_options)
    chosen = [paradigm for paradigm in cohorts if paradigm in people.by_paradigm]
    if not chosen:
        reasons = [f"Subject {unit.label}: {reason}." for unit, reason in people.left_out.items()]
        raise RtmsiError("\n".join(["Everyone is left out. Check the study's exclude.", *reasons]))

    if session and study.settings.stop_on:
        # The rule is about all sessions, so its verdict is of none of these cohorts.
        whole_study = study_stopping(study, computing)
        stopping = replace(whole_study, paradigm=None) if whole_study else None
    else:
        is_as_planned = not details_file and options == Options() and table_options == TableOptions()
        stopping = stopping_state(study, cohorts, people.files, is_as_planned)
    groups = {}
    for paradigm in chosen:
        cohort = cohorts[paradigm]
        people_in = count_people(study, people, paradigm, cohort, session)
        standing = standing_of(study, paradigm, people_in, stopping)
        sentences = [
            *_allocation_sentences(study),
            *stopping_sentences(study, stopping, has_ended=not standing.unfinished),
            *_exclusion_sentences(study, people),
        ]
        groups[paradigm] = with_adherence(
            analyze_cohort(with_stop(cohort, standing, stopping), provenance, sentences, standing),
            study,
            paradigm,
            people,
            people_in=people_in,
            flags=flags_given(options, table_options, session, details_file),
            has_stopped_by_rule=bool(stopping and stopping.stop),
        )
    return groups


def study_result(groups: Mapping[str, GroupAnalysis]) -> dict[str, Any]:
    """Return the last paradigm's JSON result, with every paradigm's under "paradigms"."""
    results = {paradigm: group.json() for paradigm, group in groups.items()}
    last_result = list(results.values())[-1]
    return last_result | {"paradigms": results}
