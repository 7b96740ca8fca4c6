"""Each pair against its sum over people, where no table of contrasts asks that already."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses.additive.questions import pair_finding
from rtmsi.analyses.additive.result import measure_tests
from rtmsi.analyses.erp import figures as erp_figures
from rtmsi.analyses.erp import group as erp_group
from rtmsi.analyses.erp.group import PersonErp
from rtmsi.analyses.protocol import GroupResult, Person, Results, flips_by_subject
from rtmsi.analyses.shared.patients import in_any_patient
from rtmsi.analyses.verdict import Finding, Verdict


@dataclass(frozen=True)
class PersonPairs:
    erps: dict[str, PersonErp]  # by the contrast's name
    phase_findings: list[Finding]  # a patient's own verdicts on the phase concentration


def keep(results: Results) -> PersonPairs:
    totals = results.totals
    has_contrasts = bool(totals.plan.analysis.contrasts)
    is_patient = totals.layout is not None and set(totals.layout.kinds) == {"ieeg"}
    erps = {}
    phase_findings = []
    for test in measure_tests(results):
        question = test.erp_question
        if question and test.erp and test.erp.window and not has_contrasts:
            erps[question.finding.about] = erp_group.person_erp(totals, question, test.erp, test.pair.conditions)
        if test.measure == "phase_concentration" and is_patient:
            finding = pair_finding(totals, test.pair, test.measure)
            phase_findings.append(replace(finding, verdict=test.verdict))
    return PersonPairs(erps, phase_findings)


def _combined_phase_findings(people: Mapping[str, PersonPairs]) -> list[Finding]:
    """Combine the patients' own verdicts on each pair's phase concentration. These are primary."""
    questions = {}
    verdicts: dict[str, dict[str, Verdict]] = defaultdict(dict)
    for subject, person in people.items():
        for finding in person.phase_findings:
            questions[finding.name] = replace(finding, primary=True)
            verdicts[finding.name][subject] = finding.verdict
    return [in_any_patient(question, verdicts[name]) for name, question in questions.items()]


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    by_subject = {}
    for person in people:
        pairs = person.of(PersonPairs)
        if pairs:
            by_subject[person.subject] = pairs
    erps_by_subject = {subject: pairs.erps for subject, pairs in by_subject.items()}
    group_erps = erp_group.judge_each_contrast(erps_by_subject, flips_by_subject(people))
    phase_findings = _combined_phase_findings(by_subject)
    if not group_erps and not phase_findings:
        return None

    person_figures = []
    for erp in group_erps:
        person_figures += erp_figures.people_figures(erp)
    return GroupResult(
        rows={"erp_verdicts": group_erps},
        tables=[erp_figures.group_table("Additive model", group_erps)],
        figures=[*erp_figures.group_figures(group_erps), *erp_figures.group_maps(group_erps)],
        person_figures=person_figures,
        findings=[erp.finding for erp in group_erps] + phase_findings,
    )
