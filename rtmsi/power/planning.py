"""The power of each question, for numbers of trials and people.

A few pilots are simulated and analysed as real ones would be. They tell how noisy each estimate is, and the rest
follows from how that noise falls with trials and people, by `formulas.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtmsi.analyses.protocol import Advance
from rtmsi.analyses.verdict import Finding
from rtmsi.criteria import ALPHA, ALPHA_AT_PLANNED_END
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.errors import RtmsiError
from rtmsi.groups.workers import as_finished, on_this_computer
from rtmsi.inputs.tables.formats import is_named_like_a_table
from rtmsi.option_kinds import Tables
from rtmsi.power.assumptions import sentences_on_people
from rtmsi.power.outlook import Scenario, has_questions_between
from rtmsi.power.people_variance import TrueVariance
from rtmsi.power.pilot_group import measured_variance, pilot_files, pilot_people
from rtmsi.power.pilot_orders import PilotOrder, answer_pilots, answer_runs, needs_signal, signal_pilots
from rtmsi.power.pilots import PilotFinding, run_pilot
from rtmsi.power.question_power import PilotedTest, promising_tests
from rtmsi.power.real_pilot import like_a_pilot
from rtmsi.power.rows import PowerRow, power_rows
from rtmsi.power.sizes import designs_to_plan, most_trials
from rtmsi.simulate.between_effects import questions_by_reading
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.group import checked_effects
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.recruitment import Recruitment
from rtmsi.simulate.setup import Setup, make_setup

_CHANNELS = 32
_LOWEST_RATE = 200.0  # in Hz; a low rate keeps the pilots quick
_SAMPLES_PER_CYCLE = 2.5  # of the highest harmonic, which must stay below half the rate

_Pilot = tuple[PilotOrder, list[PilotFinding]]


@dataclass(frozen=True, kw_only=True)
class PowerRequest:
    trials: Sequence[int]  # of each condition. Empty leaves them to the paradigm
    people: Sequence[int]  # in each group. Empty leaves them to the paradigm or the study
    like: Path | None  # a real pilot
    effect: str
    jobs: int | None = None
    may_stop_early: bool = False  # on one of the paradigm's questions


@dataclass(frozen=True)
class PowerAnalysis:
    rows: list[PowerRow]
    assumptions: list[str]
    findings: list[Finding]  # of one pilot, on the primary questions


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


def _measured_in_pilot(paradigm: Paradigm, source: Tables, request: PowerRequest) -> dict[str, TrueVariance]:
    """Return how a real pilot's people differ in each question that rests on that, if there are enough of them."""
    has_smallest = any(spec.smallest for spec in paradigm.questions.values())
    if not request.like or not (has_smallest or has_questions_between(paradigm)):
        return {}
    files = pilot_files(request.like)
    if len(files) == 1 and not is_named_like_a_table(files[0]):
        return {}
    people = pilot_people(files, source, request.jobs)
    variances = {}
    for names in questions_by_reading(paradigm):
        for name in names:
            variance = measured_variance(paradigm, name, people)
            if variance:
                variances[name] = variance
    return variances


def analyze_power(
    paradigm: Paradigm, source: Tables, recruitment: Recruitment, request: PowerRequest, advance: Advance
) -> PowerAnalysis:
    """Return each question's power for each number of trials and of people. `source` is where the paradigm is from."""
    setup = planned_setup(request.effect)
    paradigm = paradigm.model_copy(update={"stopping": None})  # the plan is for runs that go on to their end
    checked_effects(paradigm, recruitment, setup)
    if request.like:
        setup, participant = like_a_pilot(pilot_files(request.like)[0], paradigm, setup)
    else:
        participant = f"The participant is simulated, with {setup.channels} electrodes and the RTs of 40 real people."
    measured = _measured_in_pilot(paradigm, source, request)
    setup = replace(setup, sfreq=_sampling_rate(paradigm))
    designs = designs_to_plan(paradigm, request.trials)

    pilots = _run_pilots(_pilot_orders(paradigm, designs, setup), request.jobs, advance)
    tests_of_designs = [_tests_by_question(design, pilots) for design in designs]
    if not tests_of_designs[0]:
        remedy = "Add one under [questions]."
        raise RtmsiError(f"{paradigm.name} asks no primary question, so there is nothing to plan. {remedy}")
    alpha = ALPHA_AT_PLANNED_END if request.may_stop_early else ALPHA
    rows = []
    for group_size in request.people:
        for design, tests in zip(designs, tests_of_designs, strict=True):
            scenario = Scenario(
                design=design,
                setup=setup,
                recruitment=recruitment,
                group_size=group_size,
                measured=measured,
                alpha=alpha,
            )
            rows += power_rows(scenario, tests)

    if not rows:
        raise RtmsiError(
            f"{paradigm.name} asks only whether each person has a steady response, which a group does not test. Plan "
            "for one person, or add a comparison under [questions]."
        )
    assumptions = [participant, *sentences_on_people(rows, paradigm, recruitment, measured)]
    if paradigm.has_task and (1 in request.people or not has_questions_between(paradigm)):
        fewest_runs = min(answer_runs(design) for design in designs)
        assumptions.append(f"One person's power on answers is the share of {fewest_runs} or more simulated runs.")
    if request.may_stop_early:
        assumptions.append(f"The power is that of the test at the planned end, for which stop_on leaves α = {alpha:g}.")
    findings = [tests[0].findings[0] for tests in tests_of_designs[-1].values()]
    return PowerAnalysis(_by_question(rows), assumptions, findings)
