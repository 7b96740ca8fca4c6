"""One person's source estimates as a finding, and as the JSON result gives them."""

from dataclasses import dataclass

from rtmsi.analyses.protocol import Results
from rtmsi.analyses.sources.against_sum import SumTest
from rtmsi.analyses.sources.head_model import position_in_words
from rtmsi.analyses.sources.person import Sources, sources_in
from rtmsi.analyses.verdict import Finding
from rtmsi.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class EarliestEffect:
    time: float
    until: float
    position_mm: Floats
    z: float  # the largest within those times
    waveforms: dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class SourceResult:
    redundant: str
    n: dict[str, int]
    electrodes: int
    head_model: str
    nodes: int
    significant_nodes: int
    times: Floats
    share_significant: Floats
    earliest: EarliestEffect | None
    against_sum: SumTest  # the verdict; all above is of the published test


def _earliest_row(sources: Sources) -> EarliestEffect | None:
    if not sources.earliest:
        return None
    node, first, last = sources.earliest
    return EarliestEffect(
        time=sources.times[first],
        until=sources.times[last],
        position_mm=sources.model.nodes[node],
        z=max(sources.z[node, first : last + 1], key=abs),
        waveforms=sources.waves(node),
    )


def source_row(sources: Sources) -> SourceResult:
    after_onset = sources.lasting[:, sources.times >= 0]
    return SourceResult(
        redundant=sources.pair.redundant,
        n=sources.counts,
        electrodes=sources.model.electrodes,
        head_model=sources.model.description,
        nodes=len(sources.model.nodes),
        significant_nodes=int(after_onset.any(axis=1).sum()),
        times=sources.times,
        share_significant=sources.lasting.mean(axis=0),
        earliest=_earliest_row(sources),
        against_sum=sources.against_sum,
    )


def json_rows(results: Results) -> list[SourceResult]:
    return [source_row(sources_in(results))]


def interaction_finding(sources: Sources, says_where: bool) -> Finding:
    """Return the question whether the pair's early sources are the sum of its parts'."""
    pair = sources.pair
    test = sources.against_sum
    text = f"The stimuli interact: the early sources of {pair.redundant} are not those of {' + '.join(pair.singles)}"
    if says_where and test.position_mm is not None and test.time is not None:
        text += f", most clearly at {test.time * 1000:.0f} ms and {position_in_words(test.position_mm)}"
    scope = f"the early sources of {pair.redundant} against those of {' + '.join(pair.singles)}"
    about = f"The cross-validated size of {pair.redundant} − ({' + '.join(pair.singles)}) at its clearest node and time"
    key = ("sources", pair.redundant)
    return Finding(key=key, kind="interaction", text=f"{text}.", about=about, scope=scope, verdict=test.verdict)


def findings(results: Results) -> list[Finding]:
    return [interaction_finding(sources_in(results), says_where=True)]
