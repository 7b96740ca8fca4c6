"""The race model in the terminal, on the page and in reports."""

import functools
from collections.abc import Iterator, Sequence

from rtmsi.analyses.behaviour.display import VIEW
from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.race import panels
from rtmsi.analyses.race.fixed_sample import tested_races
from rtmsi.analyses.race.result import InequalityRow, RaceRow, inequality_rows, race_rows
from rtmsi.analyses.race.running import Races, races_of
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import MOST_FIGURES, answering
from rtmsi.figures.tables import ConditionsCell, Table, number, words
from rtmsi.figures.verdict_words import (
    NO_VERDICT_NOTE,
    evidence_so_far,
    fixed_sample_verdict,
    reasons_note,
    sequential_verdict,
)
from rtmsi.reasons import Reason

METHODS = (
    "Reaction times were compared with Miller's (1982) bound by a sequential test on sets of one trial a condition "
    "that were close in time: an e-process (Ramdas et al., 2023) over the 5–30% quantiles, at α = 0.05. Misses "
    "counted as infinite, and anticipations stayed in the distributions."
)
FIXED_SAMPLE_METHODS = (
    "At the end, the largest standardised violation at those quantiles was compared with 9,999 draws from "
    "distributions on the bound."
)


def sequential_in_words(row: RaceRow | InequalityRow, reason: Reason | None) -> str:
    if row.violated or reason:
        return sequential_verdict("violated", row.violated_at, reason)
    return f"no verdict: {evidence_so_far(row.log10_evidence, row.trials_needed, each=True)}"


def _asynchronies(races: Races) -> Iterator[str]:
    for pair in races.pairs:
        if any(pair.delays):
            onsets = [f"{name} at {delay * 1000:g} ms" for name, delay in zip(pair.singles, pair.delays, strict=True)]
            yield f"The bound of {pair.redundant} was shifted for {' and '.join(onsets)} from the start of its RTs."


def race_table(people: Sequence[Races]) -> Table:
    found = [row for races in people for row in race_rows(races)]
    rows = [
        [
            ConditionsCell.of(list(row.n), main=row.redundant),
            " / ".join(map(str, row.n.values())),
            " / ".join(map(number, row.mean_rt_ms.values())),
            number(row.max_violation, 3),
            sequential_in_words(row, row.sequential_reason),
            fixed_sample_verdict("violated", row.p, row.fixed_sample_reason),
        ]
        for row in found
    ]
    header = ("Conditions", "n", "Mean RT (ms)", "Maximum violation", "Sequential verdict", "One-look test")
    shifts = dict.fromkeys(sentence for races in people for sentence in _asynchronies(races))
    note = " ".join([*shifts, NO_VERDICT_NOTE, reasons_note(row.reason for row in found)])
    table = Table("Race model", header, rows, note.strip())
    return table.by_subject([row.subject for row in found]) if len(people) > 1 else table


def inequality_table(people: Sequence[Races]) -> Table:
    found = [row for races in people for row in inequality_rows(races)]
    rows = [
        [
            words(row.name),
            row.inequality,
            number(row.max_violation, 3),
            sequential_in_words(row, row.reason),
        ]
        for row in found
    ]
    has_fifth = any(row.name == "trimodal 5" for row in found)
    note = "Trimodal 5 holds only for nearly independent senses." if has_fifth else ""
    table = Table(
        "Further race inequalities", ("Test", "Inequality", "Maximum violation", "Sequential verdict"), rows, note
    )
    return table.by_subject([row.subject for row in found]) if len(people) > 1 else table


def verdict_tables(people: Sequence[Races]) -> list[Table]:
    return [race_table(people), inequality_table(people)]


def gain_table(races: Races) -> Table:
    rows = []
    for row in race_rows(races):
        switch_costs = ", ".join(f"{name} {number(ms)}" for name, ms in row.switch_cost_ms.items())
        rows.append([row.redundant, number(row.gain_ms), number(row.violation_area_ms, 1), switch_costs])
    return Table(
        "Size of the effect", ("Pair", "Redundancy gain (ms)", "Violation area (ms)", "Switch costs (ms)"), rows
    )


def _further_table(results: Results) -> Table:
    races = races_of(results.totals)
    return inequality_table([races]) if races.further else gain_table(races)


def _first_pair(results: Results, choice: Choice) -> Choice:
    kept = [name for name, tally in results.totals.tallies.items() if tally[None] and results.totals.layout]
    pairs = [pair.redundant for pair in races_of(results.totals).pairs if pair.redundant in kept]
    return choice._replace(condition=pairs[0]) if pairs and choice.condition is None else choice


def page(results: Results) -> PagePart:
    plan = results.totals.plan
    slots = [
        Slot(
            OVERVIEW,
            2,
            functools.partial(panels.distributions, with_other_bounds=False),
            role="guest",
            changes_with=results.provisional,
        ),
        Slot(VIEW, 0, panels.distributions, changes_with=results.provisional),
        Slot(VIEW, 3, panels.evidence),
        Slot(VIEW, 5, as_panel(_further_table)),
    ]
    return PagePart(slots if plan.expects_responses and plan.answered.pairs else (), default=_first_pair)


def report(results: Results, _: Select) -> Sections:
    races = tested_races(results)
    figures = [
        answering(panels.distributions(results, Selection(pair.redundant)), f"race:{pair.redundant}")
        for pair in races.pairs
    ]
    figures.append(panels.evidence(results, Selection()))
    return {"Behaviour": [*figures, *verdict_tables([races]), gain_table(races)]}


def people_report(people: Sequence[Races]) -> Sections:
    """For `rtmsi race`."""
    figures = [
        answering(
            panels.distributions_of(races, pair, title=f"Subject {races.answers.subject}"), f"race:{pair.redundant}"
        )
        for races in people
        for pair in races.pairs
    ]
    return {"Results": [*verdict_tables(people), *figures[:MOST_FIGURES]]}


def methods(results: Results) -> Iterator[str]:
    races = tested_races(results)
    if races.pairs:
        yield METHODS
    yield from _asynchronies(races)
    if any(look.p is not None for look in races.fixed_sample.values()):
        yield FIXED_SAMPLE_METHODS
    if races.further:
        yield f"The same test was applied to {'; '.join(str(test.inequality) for test in races.further)}."


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    condition_set = plan.answered
    paired = [pair.redundant for pair in condition_set.pairs]
    if paired:
        races = "; ".join(f"{pair.redundant} against {' and '.join(pair.singles)}" for pair in condition_set.pairs)
        yield CheckLine("Race model", races, needs_signal=False)
    paired += [inequality.faster[0] for inequality in condition_set.inequalities]
    unpaired = [name for name, stimuli in condition_set.members.items() if len(stimuli) > 1 and name not in paired]
    if unpaired and plan.paradigm and not (plan.paradigm.response.keys or plan.paradigm.questions):
        why = f"the stimuli of {', '.join(unpaired)} do not each come alone, answered and with all else the same."
        yield CheckLine("Race model", why, will_run=False, needs_signal=False)
