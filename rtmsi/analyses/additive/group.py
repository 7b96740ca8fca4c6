"""Each pair against its sum over people, where no table of contrasts asks that already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses.additive.result import measure_tests, question
from rtmsi.analyses.erp import figures as erp_figures
from rtmsi.analyses.erp import group as erp_group
from rtmsi.analyses.erp.group import PersonErp
from rtmsi.analyses.erp.words import erp_methods
from rtmsi.analyses.protocol import GroupResult, Person, Question, Results, compared_pairs, flips_by_subject
from rtmsi.criteria import ALPHA
from rtmsi.stats.groups import in_anyone_p


@dataclass(frozen=True)
class PersonPairs:
    erps: dict[str, PersonErp]
    phases: list[Question]  # a patient's own verdicts on the phase concentration


def keep(results: Results) -> PersonPairs:
    totals = results.totals
    pairs = {pair.redundant: pair for pair in compared_pairs(totals)}
    erps = {}
    phases = []
    for test in measure_tests(results):
        pair = pairs[test.verdict.redundant]
        asked = question(totals, pair, test.verdict.measure)
        if test.erp and test.erp.window and not totals.plan.analysis.contrasts:
            name = f"{pair.redundant} − ({' + '.join(pair.singles)})"
            erps[name] = erp_group.person_erp(
                totals, asked, test.erp, dict.fromkeys(pair.conditions, 1.0), is_early=True
            )
        if test.verdict.measure == "phase_concentration" and totals.layout and set(totals.layout.kinds) == {"ieeg"}:
            phases.append(replace(asked, p=test.verdict.p, reason=test.verdict.reason))
    return PersonPairs(erps, phases)


def _in_patients(own: Sequence[Question]) -> Question:
    p_values = [asked.p for asked in own if asked.p is not None]
    count = f"{sum(p <= ALPHA for p in p_values)} of {len(p_values)} show it by themselves"
    text = f"{own[0].text.removesuffix('.')} in at least one patient; {count}."
    if not p_values:
        return replace(own[0], primary=True)
    return replace(own[0], text=text, p=in_anyone_p(p_values), reason=None, primary=True)


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = {person.subject: kept for person in people if (kept := person.of(PersonPairs))}
    verdicts = erp_group.erps_over_people(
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
        questions=[*(found.question for found in verdicts), *map(_in_patients, by_name.values())],
        methods=list(erp_methods((found.verdict for found in verdicts), is_group=True))
        + ["Patients' own p-values were combined by Fisher's (1932) method."] * bool(phases),
    )
