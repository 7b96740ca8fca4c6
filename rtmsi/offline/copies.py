"""Data that are given twice, known by their content: under another name, in another format, filtered or cut short."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.trials.sketch import SKETCHED_TRIALS
from rtmsi.errors import RtmsiError

_RUN_OF_RTS = 8  # so many RTs in a row are equal by chance once in millions, even if they come in whole frames
_FEWEST_RTS, _FEWEST_SORTED_RTS = 3, 20
_SAME_TIME_S = 0.02
_LEAST_CORRELATION, _BEYOND_CHANCE_Z = 0.7, 5.0


class CopyError(RtmsiError):
    """Unlike a damaged file, this is no reason for a group to go on without the person."""


@dataclass(frozen=True, eq=False)
class Content:
    """Of one person in one file."""

    source: str
    rts_ms: tuple[int, ...]  # of the answered trials, in order
    presented: frozenset[tuple[str, float]] = frozenset()  # the session's id and the onset of each trial
    onsets: Floats = field(default_factory=lambda: np.zeros(0))  # of the first trials, from the first
    noise: Floats = field(default_factory=lambda: np.zeros(0))  # their sketches, less their condition's mean


def in_ms(rts: Iterable[float]) -> tuple[int, ...]:
    return tuple(round(1000 * rt) for rt in rts if math.isfinite(rt))


def _noise(sketches: Floats, conditions: Sequence[str]) -> Floats:
    """Two people share their evoked response, and only a copy shares the rest."""
    noise = np.full(sketches.shape, np.nan)
    for name in set(conditions):
        of_condition = np.equal(conditions, name) & np.isfinite(sketches).all(axis=1)
        if of_condition.sum() > 1:
            noise[of_condition] = sketches[of_condition] - sketches[of_condition].mean(axis=0)
    return noise


def contents_of(snapshot: Snapshot) -> Iterator[Content]:
    """Of each run."""
    for run, origin in enumerate(snapshot.origins, 1):
        trials = [trial for trial in snapshot.totals.trials if trial.run == run]
        first = trials[:SKETCHED_TRIALS]
        yield Content(
            source=origin.file,
            rts_ms=in_ms(trial.rt for trial in trials),
            presented=frozenset((origin.session_id, trial.record.onset) for trial in trials if trial.record),
            onsets=np.array([trial.onset - first[0].onset for trial in first]),
            noise=_noise(np.array([trial.sketch for trial in first]), [trial.condition for trial in first]),
        )


def _runs_of_rts(rts: Sequence[int]) -> set[tuple[int, ...]]:
    """Sorted tables of different people have stretches in common, so a run must both rise and fall."""
    runs = (tuple(rts[start : start + _RUN_OF_RTS]) for start in range(len(rts) - _RUN_OF_RTS + 1))
    return {run for run in runs if list(run) not in (sorted(run), sorted(run, reverse=True))}


def _marks(content: Content) -> list[set[object]]:
    """Sets of which a copy shares over half, and other data next to nothing."""
    rts = content.rts_ms
    whole = set[object]()
    if len(set(rts)) >= _FEWEST_RTS:
        whole.add(tuple(sorted(rts)) if len(rts) >= _FEWEST_SORTED_RTS else rts)
    return [whole, set(_runs_of_rts(rts)), set(content.presented)]


def _has_the_same_signal(one: Content, other: Content) -> bool:
    """Some experiments give everyone the same trial times, so those alone prove nothing."""
    count = min(len(one.onsets), len(other.onsets))
    if count < 2 or np.abs(one.onsets[:count] - other.onsets[:count]).max() > _SAME_TIME_S:
        return False
    pair = np.array([one.noise[:count].ravel(), other.noise[:count].ravel()])
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < 4 or not np.ptp(pair, axis=1).all():
        return False
    ranks = pair.argsort(axis=1).argsort(axis=1)  # so that no single blink decides
    correlation = min(float(np.corrcoef(ranks)[0, 1]), 1 - 1e-12)
    z = math.atanh(max(correlation, 0)) * math.sqrt(pair.shape[1] - 3)
    return correlation > _LEAST_CORRELATION and z > _BEYOND_CHANCE_Z


def find_copies(contents: Sequence[Content]) -> list[tuple[Content, Content]]:
    pairs = set()
    for sets in zip(*map(_marks, contents), strict=True):
        holders: dict[object, list[int]] = {}
        for k, marks in enumerate(sets):
            for mark in marks:
                holders.setdefault(mark, []).append(k)
        shared = Counter(pair for holding in holders.values() for pair in itertools.combinations(holding, 2))
        pairs |= {(i, j) for (i, j), count in shared.items() if 2 * count > min(len(sets[i]), len(sets[j]))}
    with_signal = [k for k, content in enumerate(contents) if np.isfinite(content.noise).any()]
    pairs |= {
        (i, j) for i, j in itertools.combinations(with_signal, 2) if _has_the_same_signal(contents[i], contents[j])
    }
    return [(contents[i], contents[j]) for i, j in sorted(pairs)]


def refuse_copies(contents: Sequence[Content]) -> None:
    copies = find_copies(contents)
    if copies:
        lines = [f"{one.source} and {other.source} hold the same trials." for one, other in copies[:10]]
        raise CopyError("\n".join([*lines, "They would count twice. Leave one of each pair out."]))
