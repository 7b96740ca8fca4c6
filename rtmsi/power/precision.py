"""The standard error that a question will have in a sample of groups and sessions."""

import math
from typing import NamedTuple

import numpy as np

from rtmsi import criteria
from rtmsi.design.paradigm.between import SESSION, Between
from rtmsi.power.people_variance import TrueVariance
from rtmsi.reasons import Cause, Reason
from rtmsi.simulate.between_effects import contrast_weights, visits_of
from rtmsi.simulate.recruitment import Recruitment


class Precision(NamedTuple):
    error: float
    df: float


def _coefficients(between: Between) -> int:
    """Count those of the model over people: a mean and any slope for each group, and a slope for each covariate."""
    groups: int = 2 ** len(between.compare.keys() - {SESSION})
    has_slope = between.trend not in (None, SESSION)
    return groups * (2 if has_slope else 1) + len(between.adjust)


def precision_of(
    name: str,
    between: Between,
    recruitment: Recruitment,
    *,
    group_size: int,
    variance: TrueVariance,
    noise: float,
    usable_share: float,
) -> Precision | Reason:
    """Return the precision with so many people in each group, or why they are too few.

    With a weight w for each session of each person, the estimate's variance is

        lasting × Σ_people (Σ_sessions w)² + (passing + noise) × Σ w².

    So what lasts drops out of a change between sessions, and stays in a difference between groups. `usable_share` is
    the share of sessions that give an estimate. A person counts only if all that the question reads of them do.
    """
    people = group_size * len(recruitment.cells)
    weights = contrast_weights(name, between, visits_of(recruitment, people)).reshape(people, -1)  # people × sessions
    sessions_read = np.count_nonzero(weights.any(axis=0)) if SESSION in between.factors else 1
    staying_share = usable_share**sessions_read
    people_in_test = np.count_nonzero(weights.any(axis=1))

    coefficients = _coefficients(between)
    needed = max(criteria.MIN_PEOPLE, coefficients + criteria.MIN_RESIDUAL_DF)
    if group_size < criteria.MIN_PEOPLE_IN_GROUP or people_in_test < needed:
        needs = f"this question takes {needed} people, and {criteria.MIN_PEOPLE_IN_GROUP} in each group"
        return Reason(Cause.GROUP_TOO_SMALL, needs)

    between_people = variance.lasting * float((weights.sum(axis=1) ** 2).sum())
    within_people = (variance.passing + noise) * float((weights**2).sum())
    error = math.sqrt((between_people + within_people) / staying_share)
    return Precision(error, df=max(people_in_test * staying_share - coefficients, 1.0))
