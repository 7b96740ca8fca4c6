"""Which pilots a plan needs: many whole runs for questions on answers, and a few short ones for those on the signal."""

import math
from dataclasses import replace
from typing import NamedTuple

from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.measure_rules import measure_rules
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.power.outlook import has_questions_between
from rtmsi.power.question_power import FEWEST_FOR_A_VARIANCE
from rtmsi.power.sizes import most_trials, resized, run_seconds
from rtmsi.simulate.setup import Setup

# Answers are quick to simulate, so each design gets whole runs, with about so many trials in all.
_ANSWER_TRIALS = 80_000
_MOST_ANSWER_RUNS = 400
_MOST_PAIRED_RUNS = 160  # between people, the pilots give only the noise, which is one part of the variance

_SIGNAL_PILOT_S = 600  # a longer run is cut to about this
_FEWEST_SIGNAL_PILOTS = 4
_MOST_SIGNAL_PILOTS = 12  # shorter runs get more pilots


class PilotOrder(NamedTuple):
    design: Paradigm
    setup: Setup
    has_signal: bool


def needs_signal(paradigm: Paradigm) -> bool:
    """Return whether any primary question may be about the signal."""
    analysis = paradigm.analysis
    if paradigm.questions and not analysis.primary:
        return any(measure_rules(question.measure).needs_signal for question in paradigm.questions.values())
    return bool(analysis.steady_state or analysis.additive or analysis.contrasts)


def _orders(design: Paradigm, setup: Setup, count: int, has_signal: bool) -> list[PilotOrder]:
    return [PilotOrder(design, replace(setup, seed=seed), has_signal) for seed in range(1, count + 1)]


def answer_runs(design: Paradigm) -> int:
    runs = _ANSWER_TRIALS // design.trials
    most = _MOST_PAIRED_RUNS if has_questions_between(design) else _MOST_ANSWER_RUNS
    return min(max(runs, FEWEST_FOR_A_VARIANCE), most)


def answer_pilots(design: Paradigm, setup: Setup) -> list[PilotOrder]:
    """For questions between people or sessions, each two pilots in a row are sessions of one person."""
    orders = _orders(design, setup, answer_runs(design), has_signal=False)
    if not has_questions_between(design):
        return orders
    return [order._replace(setup=replace(order.setup, person=k // 2)) for k, order in enumerate(orders)]


def _signal_pilot_trials(design: Paradigm, seconds: float) -> int:
    """Return the size at which a run of so many seconds is short enough, and its rarest condition can be tested."""
    trials = most_trials(design)
    within_time = min(round(_SIGNAL_PILOT_S / seconds * trials), trials)
    rarest_share = min(condition.trials for condition in design.conditions.values()) / trials
    enough_for_rarest = math.ceil(2 * MIN_TRIALS / rarest_share)
    return max(within_time, enough_for_rarest)


def signal_pilots(design: Paradigm, setup: Setup) -> list[PilotOrder]:
    """Return the pilots with a signal. Their standard errors are scaled to every size of the design."""
    seconds = run_seconds(design)
    shortened = resized(design, _signal_pilot_trials(design, seconds), keeps_shares=True)
    count = round(_FEWEST_SIGNAL_PILOTS * _SIGNAL_PILOT_S / seconds)
    count = min(max(count, _FEWEST_SIGNAL_PILOTS), _MOST_SIGNAL_PILOTS)
    return _orders(shortened, setup, count, has_signal=True)
