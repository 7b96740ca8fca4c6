"""Whether a pair's steady response is the sum of its parts, over people."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import GroupResult, Person, Results, flips_by_subject, interacting_in
from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared.requirements import most_usual_reason, too_few_people
from rtmsi.analyses.statistical_tests import ONE_SAMPLE_T, STEADY_SUM_OVER_PEOPLE
from rtmsi.analyses.steady_additivity.figures import people_figure
from rtmsi.analyses.steady_additivity.questions import additivity_finding, additivity_key, change_in_words
from rtmsi.analyses.steady_additivity.result import PairAdditivity, additivity_of
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.figures.plots import Panel, answering
from rtmsi.figures.tables import Table, estimate_in_words
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.groups import mean_with_interval, t_of_flips
from rtmsi.stats.joint import p_of_levels, tail_levels
from rtmsi.stats.linear import one_sample_t
from rtmsi.stats.sequential import errors_for_power

_LACKS_THE_PAIR = Reason(Cause.TOO_FEW_TRIALS, "they have no steady response of the pair and its parts to compare")


@dataclass(frozen=True)
class PersonAdditivity:
    pairs: list[PairAdditivity]


@dataclass(frozen=True, kw_only=True)
class GroupAdditivity:
    redundant: str
    n: int
    significant: bool = False
    p: float | None = None
    reason: Reason | None = None
    frequency: float | None = None  # that of the largest t if the test is significant, or else the first
    estimate: float | None = None  # how much larger the pair's response is, on each person's clearest channel
    estimate_ci: tuple[float, float] | None = None
    unit: str | None = None
    detectable: float | None = None
    share_of_sum: float | None = None  # the median
    verdict: Verdict = not_in_json()


def keep(results: Results) -> PersonAdditivity | None:
    if not sums_by_condition(results.totals):
        return None
    return PersonAdditivity(additivity_of(results).pairs)


def _shared_frequencies(rows: Sequence[PairAdditivity]) -> list[float]:
    """Return the frequencies at which everyone has a size, in the first person's order."""
    if not rows:
        return []
    frequencies = list(rows[0].by_frequency)
    for row in rows[1:]:
        frequencies = [hz for hz in frequencies if hz in row.by_frequency]
    return frequencies


def _why_untestable(everyone: Sequence[PairAdditivity], tested: Sequence[PairAdditivity]) -> Reason | None:
    if not tested:
        usual_reason = most_usual_reason([row.reason for row in everyone])
        return usual_reason or too_few_people(0)
    if not _shared_frequencies(tested):
        return too_few_people(0)
    return too_few_people(len(tested))


def _mean_excess(excesses: Floats, unit: str, frequency_count: int) -> Effect:
    """Return the mean of the people's excesses at one frequency, out of so many that were tested."""
    mean, interval = mean_with_interval(excesses.tolist())
    sd = float(excesses.std(ddof=1))
    standard_error = sd / math.sqrt(len(excesses))
    return Effect(
        estimate=mean,
        interval=interval,
        unit=unit,
        detectable=errors_for_power(ALPHA / frequency_count) * standard_error,
        standardized=mean / sd if sd > 0 else None,
    )


def _left_out(by_subject: Mapping[str, PairAdditivity], everyone: Sequence[str]) -> dict[str, Reason]:
    left_out = {}
    for subject in everyone:
        row = by_subject.get(subject)
        if not row:
            left_out[subject] = _LACKS_THE_PAIR
        elif not row.by_frequency:
            left_out[subject] = row.reason or _LACKS_THE_PAIR
    return left_out


def _analyze_pair(pair: str, by_subject: Mapping[str, PairAdditivity], flips: Mapping[str, Floats]) -> GroupAdditivity:
    """Test the people's excesses over the sum against 0, by the largest |t| over frequencies under sign flips."""
    subjects = [subject for subject, row in by_subject.items() if row.by_frequency]
    rows = [by_subject[subject] for subject in subjects]
    reason = _why_untestable(list(by_subject.values()), rows)
    if reason:
        return GroupAdditivity(redundant=pair, n=len(rows), reason=reason, verdict=Verdict(n=len(rows), reason=reason))

    frequencies = _shared_frequencies(rows)
    excesses = np.empty((len(rows), len(frequencies)), dtype=np.float32)
    for person, row in enumerate(rows):
        excesses[person] = [row.by_frequency[hz].estimate for hz in frequencies]
    signs = np.column_stack([flips[subject] for subject in subjects])  # draws × people
    t = t_of_flips(excesses.astype(float), signs)  # draws × frequencies. The first draw is the observation.
    levels = tail_levels(np.abs(t).max(axis=1))
    p = p_of_levels(levels)

    largest = int(np.abs(t[0]).argmax())
    # With no verdict the largest t may be noise, and the size there would be biased by having been chosen.
    reported = largest if p <= ALPHA else 0
    sizes = [row.by_frequency[frequencies[reported]] for row in rows]
    effect = _mean_excess(excesses[:, reported], sizes[0].unit, len(frequencies))
    each_person = {subject: size.estimate for subject, size in zip(subjects, sizes, strict=True)}
    verdict = Verdict(
        test=STEADY_SUM_OVER_PEOPLE,
        statistic=float(t[0, largest]),
        df=len(rows) - 1,
        n=len(rows),
        p=p,
        effect=effect,
        standard=Verdict.of_linear_test(ONE_SAMPLE_T, one_sample_t(list(each_person.values())), effect.unit),
        each_person=each_person,
        left_out=_left_out(by_subject, everyone=list(flips)),
        levels=levels,
    )
    return GroupAdditivity(
        redundant=pair,
        n=len(rows),
        significant=verdict.is_significant,
        p=verdict.p,
        frequency=frequencies[reported],
        estimate=effect.estimate,
        estimate_ci=effect.interval,
        unit=effect.unit,
        detectable=effect.detectable,
        share_of_sum=float(np.median([size.share_of_sum for size in sizes])),
        verdict=verdict,
    )


def _finding(row: GroupAdditivity, people: Sequence[Person]) -> Finding:
    change = ""
    if row.significant and row.share_of_sum and row.estimate:
        change = change_in_words(row.estimate, row.share_of_sum, row.frequency)
    return additivity_finding(row.redundant, interacting_in(people, row.redundant), row.verdict, change)


def _table(rows: Sequence[GroupAdditivity]) -> Table:
    cells = []
    for row in rows:
        verdict = fixed_sample_verdict("not additive", row.p, row.reason)
        excess = estimate_in_words(row.estimate, row.estimate_ci, row.unit or "")
        cells.append([row.redundant, str(row.n), verdict, excess])
    header = ("Pair", "People", "Verdict", "Over the sum")
    return Table("Steady-state additivity", header, cells, reasons_note(row.reason for row in rows))


def _figures(rows: Sequence[GroupAdditivity], by_pair: Mapping[str, Mapping[str, PairAdditivity]]) -> list[Panel]:
    figures = []
    for row in rows:
        if row.frequency is None or row.share_of_sum is None:
            continue
        by_subject = by_pair[row.redundant]
        sizes = {subject: by_subject[subject].by_frequency[row.frequency] for subject in row.verdict.each_person}
        panel = people_figure(row.redundant, row.frequency, sizes, row.share_of_sum)
        figures.append(answering(panel, ":".join(additivity_key(row.redundant))))
    return figures


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    by_pair: dict[str, dict[str, PairAdditivity]] = {}  # and then by subject
    has_steady_states = False
    for person in people:
        additivity = person.of(PersonAdditivity)
        if not additivity:
            continue
        has_steady_states = True
        for person_row in additivity.pairs:
            by_subject = by_pair.setdefault(person_row.redundant, {})
            by_subject[person.subject] = person_row
    if not has_steady_states:
        return None

    flips = flips_by_subject(people)
    rows = [_analyze_pair(pair, by_subject, flips) for pair, by_subject in by_pair.items()]
    return GroupResult(
        rows={"ssr_additive": rows},
        tables=[_table(rows)],
        person_figures=_figures(rows, by_pair),
        findings=[_finding(row, people) for row in rows],
    )
