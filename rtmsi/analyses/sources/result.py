"""Single-trial source estimates, as the JSON result gives them."""

from dataclasses import dataclass

from rtmsi.analyses.sources.against_sum import SumTest
from rtmsi.analyses.sources.single_trial import Sources
from rtmsi.analyses.verdict import Finding, Verdict
from rtmsi.arrays import Floats

DIRECTIONS = (("left", "right"), ("back", "front"), ("down", "up"))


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
    against_sum: SumTest  # the verdict; all above is of the published test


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
        against_sum=found.against_sum,
    )


def position(mm: Floats) -> str:
    sides = zip(mm.tolist(), DIRECTIONS, strict=True)
    return ", ".join(f"{abs(far):.0f} mm {positive if far > 0 else negative}" for far, (negative, positive) in sides)


def finding_of(found: Sources) -> Finding:
    test = found.against_sum
    pair = found.pair
    text = f"The stimuli interact: the early sources of {pair.redundant} are not those of {' + '.join(pair.singles)}"
    if test.position_mm is not None and test.time is not None:
        text += f", most clearly at {test.time * 1000:.0f} ms and {position(test.position_mm)}"
    key = ("sources", pair.redundant)
    verdict = Verdict(statistic=test.t, p=test.p, reason=test.reason)
    return Finding(key=key, kind="interaction", text=f"{text}.", about=":".join(key), verdict=verdict)
