"""Each contrast over people."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtmsi.analyses.contrasts.all_trials import rows_by_name
from rtmsi.analyses.evoked.group import Waves, grand_averages
from rtmsi.analyses.protocol import GroupResult, Person, Results


@dataclass(frozen=True)
class ContrastWaves:
    by_name: dict[str, Waves]


def keep(results: Results) -> ContrastWaves:
    waves = {}
    for name, rows in rows_by_name(results).items():
        if curves := {row.channel: row.curve for row in rows if row.curve}:
            times = next(iter(curves.values())).times
            waves[name] = Waves(times, {channel: curve.value for channel, curve in curves.items()})
    return ContrastWaves(waves)


def test_over_people(people: Sequence[Person]) -> GroupResult:
    everyone = [kept.by_name for person in people if (kept := person.of(ContrastWaves))]
    return grand_averages("Grand averages of contrasts", "contrast", everyone)
