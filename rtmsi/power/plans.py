"""A plan from its arguments to its result, for a paradigm or a study, and for the command line and Python alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtmsi.analyses.protocol import Advance
from rtmsi.analyses.results import to_json
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.option_kinds import FILE, NUMBER, TEXT, Tables, several
from rtmsi.power.answer import answer_sentences
from rtmsi.power.outlook import has_questions_between
from rtmsi.power.planning import PowerAnalysis, PowerRequest, analyze_power
from rtmsi.provenance.recipe import Recipe
from rtmsi.provenance.record import PendingRecord, ProvenanceRecord
from rtmsi.simulate.recruitment import Recruitment, recruitment_for
from rtmsi.study.checking import check_study
from rtmsi.study.model import SessionPart, Study, study_named
from rtmsi.views.json_result import FORMAT
from rtmsi.views.power import plan_report
from rtmsi.views.report_document import ReportDocument

_USUAL_GROUP_SIZES = (12, 24, 48)


@dataclass(frozen=True)
class FinishedPlan:
    name: str  # of the paradigm or the study
    by_paradigm: dict[str, PowerAnalysis]
    provenance: ProvenanceRecord
    is_of_study: bool

    @property
    def results(self) -> dict[str, dict[str, Any]]:
        """Each paradigm's JSON result."""
        results = {}
        for name, analysis in self.by_paradigm.items():
            document = {
                "format": FORMAT,
                "answer": answer_sentences(analysis.rows),
                "plan": analysis.rows,
                "assumptions": analysis.assumptions,
                "provenance": self.provenance,
            }
            results[name] = dict(to_json(document))
        return results

    def json(self) -> dict[str, Any]:
        """Return the last paradigm's result. A study's has every paradigm's under "paradigms", as its group's does."""
        results = self.results
        last_result = list(results.values())[-1]
        return last_result | {"paradigms": results} if self.is_of_study else last_result

    def report(self) -> ReportDocument:
        return plan_report(self.name, self.results, self.provenance)


def _recipe(source: Tables, study: Study | None, request: PowerRequest) -> Recipe:
    """Return what a plan was given. Its pilots are seeded, so nothing else decides it."""
    if study:
        recipe = Recipe("plan", roots=[study.path.parent])
        recipe.arguments = [recipe.add_file(study.path, "study")]
        for part in study.parts:
            recipe.add_paradigm(part.path)
    else:
        recipe = Recipe("plan")
        recipe.arguments = [recipe.add_paradigm(source)]
    counts = several(NUMBER)
    recipe.add_option("trials", counts, tuple(map(int, request.trials)))
    recipe.add_option("people", counts, tuple(map(int, request.people)))
    recipe.add_option("like", FILE, recipe.add_data(request.like, "pilot") if request.like else None)
    recipe.add_option("effect", TEXT, request.effect)
    return recipe


def _recruitment_of_part(study: Study, part: SessionPart, whole: Recruitment) -> Recruitment:
    """Return the study's recruitment with only the sessions and the arms that run this paradigm."""
    sessions = []
    arms = []
    for session in whole.sessions:
        for arm in study.settings.arms or (None,):
            if part in study.parts_of(session, arm):
                sessions.append(session)
                arms.append(arm or "")
    groups = dict(whole.groups)
    if study.settings.arm_factor:
        groups[study.settings.arm_factor] = list(dict.fromkeys(arms))
    return replace(whole, groups=groups, sessions=list(dict.fromkeys(sessions)))


def planned_group_size(study: Study, recruitment: Recruitment) -> int | None:
    people = study.settings.people
    return max(people // len(recruitment.cells), 1) if people else None


def _group_sizes(given: Sequence[int], planned: int | None) -> list[int]:
    """Return the sizes to try for a study. Its own is always among them."""
    if not planned:
        return list(given or _USUAL_GROUP_SIZES)
    return sorted({planned, *(given or (max(planned // 2, 2), 2 * planned))})


def _plan_study(study: Study, request: PowerRequest, advance: Advance) -> dict[str, PowerAnalysis]:
    """Plan the paradigms that name their questions, or if none does, the last."""
    check_study(study)
    paradigms = {part: load_paradigm(part.path) for part in study.parts}
    whole = recruitment_for(list(paradigms.values()), study.settings)
    request = replace(request, people=_group_sizes(request.people, planned_group_size(study, whole)))
    parts = [part for part, paradigm in paradigms.items() if paradigm.questions or paradigm.analysis.primary]
    analyses = {}
    for part in parts or study.parts[-1:]:
        recruitment = _recruitment_of_part(study, part, whole)
        of_part = replace(request, may_stop_early=study.settings.stop_on in part.questions)
        analyses[part.name] = analyze_power(paradigms[part], part.path, recruitment, of_part, advance)
    return analyses


def make_plan(source: Tables, request: PowerRequest, advance: Advance = lambda *_: None) -> FinishedPlan:
    """Plan the paradigm or the study that `source` names."""
    study = None if isinstance(source, Mapping) else study_named(Path(source))
    if study:
        pending = PendingRecord(_recipe(source, study, request))
        analyses = _plan_study(study, request, advance)
        return FinishedPlan(study.settings.name, analyses, pending.finish(), is_of_study=True)

    paradigm = load_paradigm(source)
    if not request.people:
        request = replace(request, people=_USUAL_GROUP_SIZES if has_questions_between(paradigm) else (1,))
    pending = PendingRecord(_recipe(source, None, request))
    analysis = analyze_power(paradigm, source, recruitment_for([paradigm]), request, advance)
    return FinishedPlan(paradigm.name, {paradigm.name: analysis}, pending.finish(), is_of_study=False)
