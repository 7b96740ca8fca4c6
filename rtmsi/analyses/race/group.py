"""The race model over people."""

from collections import defaultdict
from collections.abc import Sequence

from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.race.display import race_table
from rtmsi.analyses.race.group_figures import effect_figures, excess_figure, mean_distributions, verdict_table
from rtmsi.analyses.race.group_tests import group_race, group_verdict, races_of_people
from rtmsi.analyses.race.result import RaceRow, race_rows
from rtmsi.analyses.race.running import Races, miller
from rtmsi.analyses.race.verdicts import race_finding
from rtmsi.analyses.verdict import Finding
from rtmsi.design.paradigm.combinations import Inequality, Pair

_METHOD = (
    "The RT percentiles of the figures were estimated after Ulrich et al. (2007). The binomial test of each bin is "
    "that of Gondan & Röder (2006), and is not corrected."
)


def _people_by_inequality(people: Sequence[Person]) -> dict[Inequality, list[Person]]:
    """Return each inequality that anyone has trials for, with the people who have."""
    by_inequality = defaultdict(list)
    for person in people:
        races = person.of(Races)
        if races:
            for inequality in races.inequalities:
                by_inequality[inequality].append(person)
    return by_inequality


def analyze_people(people: Sequence[Person]) -> GroupResult:
    group_rows = []
    findings = []
    excess_figures = []
    for inequality, members in _people_by_inequality(people).items():
        group_row = group_race(inequality, members)
        group_rows.append(group_row)
        findings.append(race_finding(inequality, group_row.verdict))
        if group_row.excess:
            excess_figures.append(excess_figure(group_row, group_row.excess))

    everyone = races_of_people(people)
    person_rows = []
    rows_by_pair: dict[str, list[RaceRow]] = defaultdict(list)
    for races in everyone:
        for row in race_rows(races):
            person_rows.append(row)
            rows_by_pair[row.redundant].append(row)
    distribution_figures = [mean_distributions(rows) for rows in rows_by_pair.values()]

    return GroupResult(
        rows={"race": group_rows},
        tables=[verdict_table(group_rows)],
        figures=distribution_figures + excess_figures,
        person_figures=effect_figures(rows_by_pair),
        each_person={"race": person_rows},
        person_tables=[race_table(everyone)],
        findings=findings,
        methods=[_METHOD] if any(row.excess for row in group_rows) else [],
    )


def finding_over_people(pair: Pair, people: Sequence[Person]) -> Finding:
    """Test Miller's inequality for one pair, over the people who have trials for it."""
    inequality = miller(pair)
    members = _people_by_inequality(people).get(inequality, [])
    return race_finding(inequality, group_verdict(inequality, members))
