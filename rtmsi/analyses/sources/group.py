"""Source estimates of several people on one grid, as Gonzalez Andino et al. (2005) show them.

Sources differ just if the scalp does, where the test has more power. So the group's verdict is that on the ERP.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.erp import figures as erp_figures
from rtmsi.analyses.erp.group import GroupErp, PersonErp, judge_group, person_erp
from rtmsi.analyses.erp.person import judge_person
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.words import sum_in_words
from rtmsi.analyses.protocol import AllTrials, GroupResult, Person, Results, flips_by_subject
from rtmsi.analyses.shared.patients import in_anyone
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.sources.against_sum import weights_against_sum
from rtmsi.analyses.sources.group_display import main_figures, people_table
from rtmsi.analyses.sources.person import Sources, sources_in
from rtmsi.analyses.sources.rows import interaction_finding
from rtmsi.analyses.verdict import Finding, Verdict
from rtmsi.arrays import Floats, Ints
from rtmsi.errors import RtmsiError


@dataclass(frozen=True)
class PersonSources:
    sources: Sources
    erp: PersonErp  # the same contrast on the scalp


@dataclass(frozen=True, kw_only=True)
class GroupSources:
    """It is the row of `sources` in a group's JSON result."""

    redundant: str
    n: int
    nodes: int
    most_people: int  # who have a lasting effect at one node
    position_mm: Floats  # of that node


def keep(results: Results) -> PersonSources:
    totals = results.totals
    assert totals.layout and totals.waveforms
    sources = sources_in(results)
    weights = weights_against_sum(sources.pair)
    # The group's sentence is made from this one, so it must not say where this person's effect lies.
    finding = replace(interaction_finding(sources, says_where=False), about=sum_in_words(weights))
    after_onset = (0.0, totals.plan.analysis.epoch[1])
    question = ErpQuestion(finding, weights, after_onset, is_early=True)
    trials = AllTrials(totals, totals.layout, totals.waveforms, provisional=False, advance=lambda *_: None, threads=1)
    on_scalp = judge_person(trials, question)
    return PersonSources(sources, person_erp(totals, question, on_scalp, weights))


def kept_by_subject(people: Sequence[Person]) -> dict[str, PersonSources]:
    by_subject = {}
    for person in people:
        person_sources = person.of(PersonSources)
        assert person_sources
        by_subject[person.subject] = person_sources
    return by_subject


def _group_finding(on_scalp: GroupErp, scalp_verdicts: Mapping[str, Verdict]) -> Finding:
    """Return the finding over people. If they are too few for that, combine their own verdicts by Fisher's method."""
    finding = on_scalp.finding
    p_values = [verdict.p for verdict in scalp_verdicts.values() if verdict.p is not None]
    if not too_few_people(on_scalp.n) or not p_values:
        return finding
    return in_anyone(finding, scalp_verdicts, f"at least one of these {len(p_values)} people")


def _people_at_each_node(everyone: Sequence[Sources]) -> Ints:
    has_effect = [~np.isnan(sources.onsets()) for sources in everyone]
    return np.asarray(np.sum(has_effect, axis=0))


def _commonest_node(everyone: Sequence[Sources], counts: Ints) -> int:
    """Return the node where most people have a lasting effect. The sum of their largest |z| settles a tie."""
    largest_z = [(np.abs(sources.z) * sources.lasting).max(axis=1) for sources in everyone]
    strength = np.sum(largest_z, axis=0)
    ascending = np.lexsort((strength, counts))  # by the last key first
    return int(ascending[-1])


def over_people(people: Sequence[Person]) -> GroupResult:
    by_subject = kept_by_subject(people)
    sources = {subject: person.sources for subject, person in by_subject.items()}
    everyone = list(sources.values())
    first = everyone[0]
    if any(other.pair != first.pair for other in everyone):
        raise RtmsiError("These people have different pairs. Choose one that all have with --pair.")

    erps = {subject: person.erp for subject, person in by_subject.items()}
    scalp_verdicts = {subject: erp.result.verdict for subject, erp in erps.items()}
    on_scalp = judge_group(first.pair.redundant, erps, flips_by_subject(people))

    counts = _people_at_each_node(everyone)
    node = _commonest_node(everyone, counts)
    row = GroupSources(
        redundant=first.pair.redundant,
        n=len(people),
        nodes=len(counts),
        most_people=int(counts[node]),
        position_mm=first.model.nodes[node],
    )
    rows_of_each = [{"subject": person.subject, **person.json["sources"]} for person in people]
    return GroupResult(
        rows={"sources": [row], "sources_of_each": rows_of_each, "erp_verdicts": [on_scalp]},
        findings=[_group_finding(on_scalp, scalp_verdicts)],
        main_figures=main_figures(sources, counts, node),
        tables=[erp_figures.group_table("Against the sum, on the scalp", [on_scalp])],
        figures=[*erp_figures.group_figures([on_scalp]), *erp_figures.group_maps([on_scalp])],
        person_tables=[people_table(sources, scalp_verdicts)],
        methods=["All heads were scaled to one. Sources differ just if the scalp does, so the group was tested there."],
    )
