"""What a group analysis keeps of one person, which is small enough to pass between processes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtmsi.arrays import Floats
from rtmsi.engine.snapshot import Findings
from rtmsi.engine.trials.answers import Behaviour
from rtmsi.engine.trials.epochs import grid
from rtmsi.stats.cleaning import resampler
from rtmsi.study.common import Study


class Waves(NamedTuple):
    times: Floats
    channels: dict[str, Floats]


@dataclass(frozen=True)
class Person:
    behaviour: Behaviour
    rows: dict[str, Any]  # the JSON result
    waves: dict[tuple[str, str], Waves] = field(default_factory=dict)  # by "condition" or "contrast", and its name


def waveforms(findings: Findings, study: Study) -> dict[tuple[str, str], Waves]:
    found: dict[tuple[str, str], Waves] = {}
    if not (layout := findings.layout):
        return found
    names, times = layout.names, grid(*findings.plan.analysis.epoch, min(layout.stream.sfreq, 200))
    for name in (name for name in findings.tallies if name in findings.evoked):
        evoked = findings.evoked[name]
        means = zip(names, evoked.mean @ resampler(evoked.times, times), strict=True)
        found["condition", name] = Waves(times, {channel: mean for channel, mean in means if mean.any()})
    for (kind, name, k), arrays in study.arrays.items():
        if kind == "contrast":
            found.setdefault((kind, name), Waves(arrays["times"], {})).channels[names[k]] = arrays["value"]
    return found
