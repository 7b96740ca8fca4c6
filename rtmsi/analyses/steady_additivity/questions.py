"""The question that is asked of each pair: is its steady response the sum of its parts?"""

from collections.abc import Iterator
from dataclasses import replace

from rtmsi.analyses.protocol import Results
from rtmsi.analyses.steady_additivity.result import PairAdditivity, additivity_of
from rtmsi.analyses.steady_additivity.sequential import sequential_verdict
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.verdict import NOT_TESTED, Finding, Verdict


def additivity_key(pair: str) -> tuple[str, ...]:
    return "ssr_additive", pair


def additivity_finding(pair: str, interacting: str, verdict: Verdict, change: str = "") -> Finding:
    """Put a person's or a group's verdict into words. `change` says how the pair's response differs from the sum."""
    claim = f"the steady-state response to {pair} is not the sum of those to its parts"
    return Finding(
        key=additivity_key(pair),
        kind="interaction",
        text=f"{interacting} interact: {claim}{change}.",
        about=f"The excess of {pair} over the sum of its parts",
        scope=f"the steady-state response to {pair} against the sum of those to its parts",
        size_name="Excess",
        verdict=verdict,
    )


def change_in_words(estimate: float, share_of_sum: float, frequency: float | None) -> str:
    direction = "larger" if estimate > 0 else "smaller"
    return f", but {abs(share_of_sum):.0%} {direction} at {frequency:g} Hz"


def _shown_change(row: PairAdditivity) -> str:
    """Return the change of size in words, or nothing if its interval holds 0, as after a mere shift of phase."""
    if not row.significant or not row.size:
        return ""
    low, high = row.size.estimate_ci
    if low > 0 or high < 0:
        return change_in_words(row.size.estimate, row.size.share_of_sum, row.frequency)
    return ""


def _person_finding(row: PairAdditivity, interacting: str) -> Finding:
    finding = additivity_finding(row.redundant, interacting, row.verdict, _shown_change(row))
    if not row.verdict.effect:
        return finding
    place = f"on {row.best_channel} at {row.frequency:g} Hz"
    if row.size:
        return replace(finding, about=f"{finding.about} {place}")
    about = f"The distance of {row.redundant} from the sum of its parts {place}, which counts phase too,"
    return replace(finding, about=about, size_name="Distance")


def findings(results: Results) -> Iterator[Finding]:
    totals = results.totals
    paradigm = totals.plan.paradigm
    states = totals.state(SteadyStates)
    if not paradigm or not states:
        return
    rows = {row.redundant: row for row in additivity_of(results).pairs}
    for pair in states.against_sum:
        interacting = totals.plan.interacting([pair])
        row = rows.get(pair)
        if row:
            finding = _person_finding(row, interacting)
        else:
            finding = additivity_finding(pair, interacting, Verdict(reason=NOT_TESTED))
        # A run that may stop on evidence has no planned look, so its sequential test gives the verdict.
        if paradigm.stopping:
            finding = replace(finding, verdict=sequential_verdict(totals, states, pair), primary=False)
        yield finding
