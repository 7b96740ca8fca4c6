"""The power of each question, for numbers of trials and people.

A few pilots are simulated and analysed as real ones would be. They tell how noisy each estimate is, and the rest
follows from how that noise falls with trials and people, by `formulas.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtmsi.analyses.protocol import Advance
from rtmsi.analyses.results import to_json
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.errors import RtmsiError
from rtmsi.groups.workers import as_finished, on_this_computer
from rtmsi.option_kinds import FILE, NUMBER, TEXT, Tables, several
from rtmsi.power.answer import answer_sentences
from rtmsi.power.pilot_orders import PilotOrder, answer_pilots, answer_runs, needs_signal, signal_pilots
from rtmsi.power.pilots import PilotFinding, run_pilot
from rtmsi.power.question_power import PilotedTest, promising_tests
from rtmsi.power.real_pilot import like_a_pilot
from rtmsi.power.rows import PowerRow, power_rows
from rtmsi.power.sizes import designs_to_plan, most_trials
from rtmsi.provenance.recipe import Recipe
from rtmsi.provenance.record import ProvenanceRecord
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.setup import SPREAD_OF_PEOPLE, Setup, make_setup
from rtmsi.views.json_result import FORMAT

_CHANNELS = 32
_LOWEST_RATE = 200.0  # in Hz; a low rate keeps the pilots quick
_SAMPLES_PER_CYCLE = 2.5  # of the highest harmonic, which must stay below half the rate

_Pilot = tuple[PilotOrder, list[PilotFinding]]


@dataclass(frozen=True)
class PowerAnalysis:
    rows: list[PowerRow]
    assumptions: list[str]


def planned_setup(effect: str) -> Setup:
    """Return the simulated participant of a plan, with the effects of this name."""
    setup = make_setup(effect, (), channels=_CHANNELS)
    if not setup.effects.meets_expectations:
        raise RtmsiError(f"--effect {effect} has no effect to find, so there is no power. Choose realistic or typical.")
    return setup


def _sampling_rate(paradigm: Paradigm) -> float:
    steady_state = paradigm.steady_state
    if not steady_state:
        return _LOWEST_RATE
    return max(_LOWEST_RATE, _SAMPLES_PER_CYCLE * max(steady_state.frequencies) * steady_state.harmonics)


def _pilot_orders(paradigm: Paradigm, designs: Sequence[Paradigm], setup: Setup) -> list[PilotOrder]:
    orders = []
    if paradigm.has_task:
        effects = with_expected(at_true_thresholds(paradigm), setup.effects)
        for design in designs:
            orders += answer_pilots(design, replace(setup, effects=effects))
    if needs_signal(paradigm):
        middle_design = designs[len(designs) // 2]
        orders += signal_pilots(middle_design, setup)
    return orders


def _run_pilots(orders: Sequence[PilotOrder], jobs: int | None, advance: Advance) -> list[_Pilot]:
    with on_this_computer(len(orders), jobs) as workers:
        futures = [workers.pool.submit(run_pilot, *order) for order in orders]
        for done, _ in enumerate(as_finished(futures, workers), 1):
            advance("Pilots", done, len(futures))
    return [(order, future.result()) for order, future in zip(orders, futures, strict=True)]


def _tests_by_question(design: Paradigm, pilots: Sequence[_Pilot]) -> dict[str, list[PilotedTest]]:
    """Gather each question's findings: from this design's own runs if it is on answers, or else from the signal."""
    findings: dict[str, list[PilotFinding]] = {}
    pilot_trials = {}
    for order, of_pilot in pilots:
        if not order.has_signal and order.design is not design:
            continue
        for pilot_finding in of_pilot:
            question = pilot_finding.finding
            is_on_signal = question.evidence != "answers"
            if is_on_signal == order.has_signal:
                findings.setdefault(question.name, []).append(pilot_finding)
                pilot_trials[question.name] = most_trials(order.design)
    return {name: promising_tests(findings[name], pilot_trials[name]) for name in findings}


def _by_question(rows: Sequence[PowerRow]) -> list[PowerRow]:
    questions = list(dict.fromkeys(row.question for row in rows))
    return sorted(rows, key=lambda row: questions.index(row.question))


def analyze_power(
    paradigm: Paradigm,
    setup: Setup,
    trials: Sequence[int],
    people: Sequence[int],
    like: Path | None,
    jobs: int | None = None,
    advance: Advance = lambda *_: None,
) -> PowerAnalysis:
    """Return each question's power for each number of trials and of people. `like` is a real pilot's file."""
    paradigm = paradigm.model_copy(update={"stopping": None})  # the plan is for runs that go on to their end
    if like:
        setup, participant = like_a_pilot(like, paradigm, setup)
    else:
        participant = f"The participant is simulated, with {setup.channels} electrodes and the RTs of 40 real people."
    setup = replace(setup, sfreq=_sampling_rate(paradigm))
    designs = designs_to_plan(paradigm, trials)

    pilots = _run_pilots(_pilot_orders(paradigm, designs, setup), jobs, advance)
    tests_of_designs = [_tests_by_question(design, pilots) for design in designs]
    if not tests_of_designs[0]:
        remedy = "Add one under [questions]."
        raise RtmsiError(f"{paradigm.name} asks no primary question, so there is nothing to plan. {remedy}")
    rows = []
    for group_size in people:
        for design, tests in zip(designs, tests_of_designs, strict=True):
            rows += power_rows(design, setup, tests, group_size)

    assumptions = [participant]
    if any(group_size > 1 for group_size in people):
        spread = f"{SPREAD_OF_PEOPLE:.0%}"
        assumptions.append(f"Each effect is taken to vary over people with an SD of {spread} of its mean.")
    if paradigm.has_task:
        fewest_runs = min(answer_runs(design) for design in designs)
        assumptions.append(f"One person's power on answers is the share of {fewest_runs} or more simulated runs.")
    return PowerAnalysis(_by_question(rows), assumptions)


def plan_recipe(
    paradigm: Tables, trials: Sequence[int], people: Sequence[int], like: Path | None, effect: str
) -> Recipe:
    """Return what a plan was given. Its pilots are seeded, so nothing else decides it."""
    recipe = Recipe("plan")
    recipe.arguments = [recipe.add_paradigm(paradigm)]
    counts = several(NUMBER)
    recipe.add_option("trials", counts, tuple(map(int, trials)))
    recipe.add_option("people", counts, tuple(map(int, people)))
    recipe.add_option("like", FILE, recipe.add_data(like, "pilot") if like else None)
    recipe.add_option("effect", TEXT, effect)
    return recipe


def plan_result(analysis: PowerAnalysis, provenance: ProvenanceRecord) -> dict[str, Any]:
    document = {
        "format": FORMAT,
        "answer": answer_sentences(analysis.rows),
        "plan": analysis.rows,
        "assumptions": analysis.assumptions,
        "provenance": provenance,
    }
    return dict(to_json(document))
