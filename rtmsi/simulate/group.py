"""The recordings of a simulated group: a setup for each session of each person."""

from dataclasses import replace

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.simulate.between_effects import BetweenEffects, visits_of
from rtmsi.simulate.expected import check_changes
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.recruitment import PersonSession, Recruitment
from rtmsi.simulate.setup import Setup

_SEEDS_BETWEEN_RUNS = 1_000_000  # far more than there are people, so that no two runs share their noise
_ENDS_OF_A_TREND = 2


def checked_effects(paradigm: Paradigm, recruitment: Recruitment, setup: Setup) -> BetweenEffects:
    """Return the effects between groups and sessions. Raises an error if the typical person could not show them."""
    effects = BetweenEffects(paradigm, recruitment)
    distinct_changes = []
    for visit in visits_of(recruitment, _ENDS_OF_A_TREND * len(recruitment.cells)):
        changes = effects.typical(visit)
        if any(changes.values()) and changes not in distinct_changes:
            distinct_changes.append(changes)
    if setup.effects.meets_expectations:
        check_changes(at_true_thresholds(paradigm), setup.effects, distinct_changes)
    return effects


def seed_of_run(person: int, earlier_runs: int) -> int:
    return person + _SEEDS_BETWEEN_RUNS * earlier_runs


def setup_of_run(setup: Setup, effects: BetweenEffects, visit: PersonSession, person: int, earlier_runs: int) -> Setup:
    """Return the setup of one run. All runs of a `person` share their traits, and each has noise of its own."""
    return replace(
        setup,
        seed=seed_of_run(person, earlier_runs),
        person=person,
        session=visit.session,
        is_one_of_many=True,
        changes=effects.individual(visit, person),
    )
