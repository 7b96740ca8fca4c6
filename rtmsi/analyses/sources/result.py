"""Single-trial source estimates, as the JSON result gives them."""

from dataclasses import dataclass

from rtmsi.analyses.sources.single_trial import Sources
from rtmsi.arrays import Floats


@dataclass(frozen=True)
class EarliestEffect:
    time: float
    until: float
    position_mm: Floats
    z: float
    waveforms: dict[str, Floats]


@dataclass(frozen=True)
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


def source_result(found: Sources) -> SourceResult:
    earliest = None
    if found.earliest:
        node, first, last = found.earliest
        z = max(found.z[node, first : last + 1], key=abs)
        earliest = EarliestEffect(found.times[first], found.times[last], found.model.nodes[node], z, found.waves(node))
    return SourceResult(
        redundant=found.pair.redundant,
        n=found.counts,
        electrodes=int(found.model.used.sum()),
        head_model=found.model.description,
        nodes=len(found.z),
        significant_nodes=int(found.lasting[:, found.times >= 0].any(axis=1).sum()),
        times=found.times,
        share_significant=found.lasting.mean(axis=0),
        earliest=earliest,
    )
