"""When a paradigm that stops on evidence has had enough."""

from rtmsi.engine.snapshot import Findings


def settled_conditions(findings: Findings) -> list[str]:
    """The conditions that need no more trials. If the whole run may end, that is all of them."""
    paradigm = findings.plan.paradigm
    if not paradigm or not (rule := paradigm.stopping):
        return []

    def enough(n: int, decided: bool) -> bool:
        return (decided and n >= rule.min_trials) or (rule.max_trials is not None and n >= rule.max_trials)

    if rule.on == "violated":
        races = findings.behaviour.races
        done = [race for race in races if enough(race.evidence.n, race.evidence.violated)]
        return list(paradigm.conditions) if len(done) == len(paradigm.pairs) else []
    settled = [
        name
        for name, state in findings.steady.items()
        if enough(state.n, all(state.pooled[frequency].decided for frequency in findings.plan.driven(name)))
    ]
    if len(settled) == sum(map(findings.plan.is_steady, paradigm.conditions)):
        return list(paradigm.conditions)
    return settled if rule.scope == "condition" else []
