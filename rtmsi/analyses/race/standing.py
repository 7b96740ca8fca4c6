"""How the race verdicts stand, and when to stop on them."""

from rtmsi.analyses.protocol import Standing
from rtmsi.analyses.race.running import Races, races_of
from rtmsi.design.paradigm import Paradigm
from rtmsi.engine.snapshot import Totals


def standing(totals: Totals) -> Standing | None:
    races, paradigm = races_of(totals), totals.plan.paradigm
    if not races.pairs and not (paradigm and paradigm.pairs):
        return None
    verdicts = [
        f"{pair.redundant}: race model violated after {test.evidence.decided_at} trials a condition."
        for pair, test in races.pairs.items()
        if test.evidence.violated
    ]
    return Standing(_headline(len(verdicts), len(races.pairs)), verdicts, settled=_settled(races, paradigm))


def _headline(violated: int, tested: int) -> str:
    if tested == 1:
        return "Race violated" if violated else "No race verdict"
    return f"{violated} of {tested} races violated" if tested else ""


def _settled(races: Races, paradigm: Paradigm | None) -> list[str]:
    """A race needs all of its conditions to the end, so it is every condition or none."""
    if not paradigm or not (rule := paradigm.stopping) or rule.on != "violated":
        return []
    done = sum(rule.is_met(test.evidence.n, test.evidence.violated) for test in races.pairs.values())
    return list(paradigm.conditions) if done == len(paradigm.pairs) else []
