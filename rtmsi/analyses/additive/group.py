"""Each pair against its sum over people, where no table of contrasts asks that already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses.additive.result import measure_tests, oscillation_verdict, unanswered
from rtmsi.analyses.erp import figures as erp_figures
from rtmsi.analyses.erp import group as erp_group
from rtmsi.analyses.erp.group import PersonErp
from rtmsi.analyses.erp.words import erp_methods
from rtmsi.analyses.protocol import GroupResult, Person, Results, compared_pairs, flips_by_subject
from rtmsi.analyses.shared.patients import in_any_patient
from rtmsi.analyses.verdict import Finding


@dataclass(frozen=True)
class PersonPairs:
    erps: dict[str, PersonErp]
    phases: list[Finding]  # a patient's own verdicts on the phase concentration


def keep(results: Results) -> PersonPairs:
    totals = results.totals
    pairs = {pair.redundant: pair for pair in compared_pairs(totals)}
    erps = {}
    phases = []
    for test in measure_tests(results):
        pair = pairs[test.verdict.redundant]
        if test.erp and test.erp_question and test.erp.window and not totals.plan.analysis.contrasts:
            question = test.erp_question
            erps[question.finding.about] = erp_group.person_erp(totals, question, test.erp, pair.conditions)
        if test.verdict.measure == "phase_concentration" and totals.layout and set(totals.layout.kinds) == {"ieeg"}:
            finding = unanswered(totals, pair, test.verdict.measure)
            phases.append(replace(finding, verdict=oscillation_verdict(test.verdict)))
    return PersonPairs(erps, phases)


def _in_patients(findings: Sequence[Finding]) -> Finding:
    return in_any_patient(replace(findings[0], primary=True), [finding.verdict for finding in findings])


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = {person.subject: kept for person in people if (kept := person.of(PersonPairs))}
    verdicts = erp_group.judge_each_contrast(
        {subject: kept.erps for subject, kept in everyone.items()}, flips_by_subject(people)
    )
    phases = [asked for kept in everyone.values() for asked in kept.phases]
    by_name = {asked.name: [own for own in phases if own.name == asked.name] for asked in phases}
    if not verdicts and not phases:
        return None
    return GroupResult(
        rows={"erp_verdicts": verdicts},
        tables=[erp_figures.group_table("Additive model", verdicts)],
        figures=[*erp_figures.group_figures(verdicts), *erp_figures.group_maps(verdicts)],
        person_figures=[figure for found in verdicts for figure in erp_figures.people_figures(found)],
        findings=[*(found.finding for found in verdicts), *map(_in_patients, by_name.values())],
        methods=list(erp_methods((found.result for found in verdicts), is_group=True))
        + ["Patients' own p-values were combined by Fisher's (1932) method."] * bool(phases),
    )
