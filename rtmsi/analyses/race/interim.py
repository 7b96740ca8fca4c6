"""How the anytime-valid race verdicts stand during a run, and when to stop on them."""

from collections.abc import Iterator

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.race.running import IN_BLOCKS, SORTED, Races, races_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause


def interim(totals: Totals) -> InterimVerdicts | None:
    races = races_of(totals)
    paradigm = totals.plan.paradigm
    expects_races = paradigm and paradigm.pairs
    if not races.pairs and not expects_races:
        return None
    violations = []
    for pair, test in races.pairs.items():
        trials = races.violated_at(test)
        if trials:
            violations.append(f"{pair.redundant}: race model violated after {trials} trials each.")
    return InterimVerdicts(
        headline=_headline(len(violations), len(races.pairs)),
        verdicts=violations,
        warnings=list(order_warnings(races)),
        settled=_settled_conditions(races, paradigm),
    )


def order_warnings(races: Races) -> Iterator[Alert]:
    """Warn where the order or the timing of the trials withholds a verdict."""
    subject = races.answers.subject
    whose = f"Subject {subject}'s" if subject else "The"
    for pair, test in races.pairs.items():
        reason = races.unfairness(test.inequality)
        if reason and reason.cause is not Cause.STIMULUS_OFFSET:  # The sensor has already raised that alert.
            message = f"{whose} race of {pair.redundant} gets no verdict. {reason.detail}."
            yield Alert(reason.cause.code, message, subject=subject)

    problems = {races.order_problem(test.inequality) for test in races.pairs.values()}
    if IN_BLOCKS in problems:
        yield Alert("not_interleaved", f"{whose} conditions are {IN_BLOCKS}.", subject=subject)
    if SORTED in problems and not races.answers.reordered:
        message = f"{whose} trials are sorted by RT, so they get no sequential verdict or switch cost."
        yield Alert("sorted_by_rt", message, subject=subject)


def _headline(violated: int, tested: int) -> str:
    if tested == 0:
        return ""
    if tested == 1:
        return "Race violated" if violated else "No race verdict"
    return f"{violated} of {tested} races violated"


def _settled_conditions(races: Races, paradigm: Paradigm | None) -> list[str]:
    """Return the conditions that may stop. A race needs all of its conditions to the end, so that is all or none."""
    if not paradigm or not paradigm.stopping or "violated" not in paradigm.stopping.verdicts:
        return []
    finished_races = 0
    for test in races.pairs.values():
        is_violated = bool(races.violated_at(test))
        if paradigm.stopping.is_met(test.evidence.n, is_violated):
            finished_races += 1
    return list(paradigm.conditions) if finished_races == len(paradigm.pairs) else []
