"""How the race verdicts stand, and when to stop on them."""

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
    if not races.pairs and not (paradigm and paradigm.pairs):
        return None
    verdicts = [
        f"{pair.redundant}: race model violated after {test.evidence.decided_at} trials each."
        for pair, test in races.pairs.items()
        if races.violated_at(test)
    ]
    warnings = list(order_warnings(races))
    return InterimVerdicts(_headline(len(verdicts), len(races.pairs)), verdicts, warnings, _settled(races, paradigm))


def order_warnings(races: Races) -> Iterator[Alert]:
    problems = {races.order_problem(test.inequality) for test in races.pairs.values()}
    subject = races.answers.subject
    whose = f"Subject {subject}'s" if subject else "The"
    for pair, test in races.pairs.items():
        unfair = races.unfairness(test.inequality)
        if unfair and unfair.cause is not Cause.STIMULUS_OFFSET:  # the sensor has raised that alert
            message = f"{whose} race of {pair.redundant} gets no verdict. {unfair.detail}."
            yield Alert(unfair.cause.code, message, subject=subject)
    if IN_BLOCKS in problems:
        yield Alert("not_interleaved", f"{whose} conditions are {IN_BLOCKS}.", subject=subject)
    if SORTED in problems and not races.answers.reordered:
        message = f"{whose} trials are sorted by RT, so they get no sequential verdict or switch cost."
        yield Alert("sorted_by_rt", message, subject=subject)


def _headline(violated: int, tested: int) -> str:
    if tested == 1:
        return "Race violated" if violated else "No race verdict"
    return f"{violated} of {tested} races violated" if tested else ""


def _settled(races: Races, paradigm: Paradigm | None) -> list[str]:
    """A race needs all of its conditions to the end, so it is every condition or none."""
    if not paradigm or not (rule := paradigm.stopping) or "violated" not in rule.verdicts:
        return []
    done = sum(rule.is_met(test.evidence.n, bool(races.violated_at(test))) for test in races.pairs.values())
    return list(paradigm.conditions) if done == len(paradigm.pairs) else []
