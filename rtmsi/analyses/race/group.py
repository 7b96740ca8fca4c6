"""The race model over people."""

from collections import defaultdict
from collections.abc import Sequence

from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.race.display import race_table
from rtmsi.analyses.race.group_figures import effect_figures, excess_figure, mean_distributions, verdict_table
from rtmsi.analyses.race.group_tests import group_race, races_of_people
from rtmsi.analyses.race.result import RaceRow, race_rows
from rtmsi.analyses.race.running import Races, miller
from rtmsi.analyses.race.verdicts import race_finding
from rtmsi.analyses.verdict import Finding
from rtmsi.design.paradigm.combinations import Pair

_METHOD = (
    "Race inequalities (Miller, 1982) were tested by Gondan's (2010) permutation test at the 5–30% quantiles, with "
    "misses as infinitely slow. Percentiles were estimated after Ulrich et al. (2007)."
)


def analyze_people(people: Sequence[Person]) -> GroupResult:
    everyone = races_of_people(people)
    having = defaultdict(list)
    for person in people:
        if races := person.of(Races):
            for test in (*races.pairs.values(), *races.further):
                having[test.inequality].append(person)
    rows = [group_race(inequality, members) for inequality, members in having.items()]
    by_pair: dict[str, list[RaceRow]] = defaultdict(list)
    each = [row for races in everyone for row in race_rows(races)]
    for race_row in each:
        by_pair[race_row.redundant].append(race_row)
    return GroupResult(
        rows={"race": rows},
        tables=[verdict_table(rows)],
        figures=[
            *map(mean_distributions, by_pair.values()),
            *(excess_figure(row, row.excess) for row in rows if row.excess),
        ],
        person_figures=effect_figures(by_pair),
        each_person={"race": each},
        person_tables=[race_table(everyone)],
        findings=[race_finding(inequality, row.verdict) for inequality, row in zip(having, rows, strict=True)],
        methods=[_METHOD] * bool(rows),
    )


def finding_over_people(pair: Pair, people: Sequence[Person]) -> Finding:
    members = [person for person in people if (races := person.of(Races)) and pair in races.pairs]
    return race_finding(miller(pair), group_race(miller(pair), members).verdict)
