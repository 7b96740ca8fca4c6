"""A weighted sum of ERPs against 0 over people, by flipping their signs.

Each person's map is read through their own whitening, which knows their noise, blinks and missing channels.
A bump is tested over the people whose window holds it, so that nobody's short window shortens the others'.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats, Ints
from rtmsi.stats.array_test import ArrayTest, SpatialFilters, detectable, estimate_map, spatial_filters, statistics
from rtmsi.stats.erp_contrast import BumpSizes
from rtmsi.stats.groups import mean_with_interval
from rtmsi.stats.resampling import p_above, signs_of_people
from rtmsi.stats.whitening import Whitening

_PLANTED = 300
_MISFIT = 0.25  # of the size, since no effect has just the width of a bump
_LEAST_EIGENVALUE = 1e-6  # of the mean. Everyone may be blind to the same direction


class PersonsBumps(NamedTuple):
    bumps: BumpSizes
    channels: Ints  # where theirs stand among the group's


@dataclass(frozen=True)
class GroupErp:
    """The arrays have a value for each channel, unless they say otherwise."""

    p: float
    time: float
    map: Floats
    channel: int
    interval: tuple[float, float]
    detectable: float
    each_person: dict[int, float]  # the size of that map, in those who take part at that time
    t: Floats  # of each channel's own clearest bump. For `channel` it is that of the array
    times: Floats
    values: Floats
    p_alone: Floats
    p_among: Floats


class _Bump:
    """One latency and width, over the people who have it. Maps are in units of `scales`."""

    def __init__(
        self, people: Sequence[PersonsBumps], own: dict[int, int], scales: Floats, likely: Floats | None
    ) -> None:
        """`own` gives each person's number for this bump."""
        count = len(scales)
        self.own = own
        self.scores = np.zeros((len(people), count))
        self.plain = np.zeros((len(people), count))
        self.gains: dict[int, Floats] = {}
        information = np.zeros((count, count))
        for k, number in own.items():
            bumps, channels = people[k]
            forward = np.zeros((len(channels), count))
            forward[:, channels] = bumps.whitening[float(bumps.widths[number])] * scales[channels]
            precision = forward.T @ forward
            information += precision
            # People count alike in standard errors. Weighting them by their precision finds less.
            self.gains[k] = precision / bumps.noise[number]
            self.scores[k] = self.gains[k][:, channels] @ (bumps.sizes[:, number] / scales[channels])
            self.plain[k, channels] = bumps.blind[:, number] / scales[channels]

        values, vectors = np.linalg.eigh(information)
        root = (vectors * (values + _LEAST_EIGENVALUE * values.mean()) ** -0.5) @ vectors.T
        self.whitened = (self.scores @ root).astype(np.float32)
        self.forward = root @ sum(self.gains.values())  # what a map that everyone has becomes
        identity = Whitening(np.eye(count), np.eye(count))
        self.filters: SpatialFilters = spatial_filters(identity, None if likely is None else likely @ self.forward.T)
        self.spread = np.maximum(np.sqrt((self.plain**2).sum(axis=0)), 1e-30)


def _shared_bumps(people: Sequence[PersonsBumps], fewest: int) -> dict[tuple[float, float], dict[int, int]]:
    having: dict[tuple[float, float], dict[int, int]] = defaultdict(dict)
    for k, (bumps, _) in enumerate(people):
        for number, key in enumerate(zip(bumps.widths.round(5).tolist(), bumps.centres.round(5).tolist(), strict=True)):
            having[key][k] = number
    return {key: having[key] for key in sorted(having) if len(having[key]) >= fewest}


def erp_over_people(
    people: Sequence[PersonsBumps], units: Sequence[str], likely: Floats | None, fewest: int
) -> GroupErp | None:
    """`units` are of the group's channels, and so are the `likely` maps. None if no bump has the `fewest` people."""
    shared = _shared_bumps(people, fewest)
    if not shared:
        return None
    sizes = np.full((len(people), len(units)), np.nan)
    for k, (own, channels) in enumerate(people):
        sizes[k, channels] = own.channel_sizes
    scales = np.array([np.nanmedian(sizes[:, np.equal(units, unit)]) for unit in units])
    flips = np.vstack([np.ones(len(people), dtype=np.float32), signs_of_people(len(people))])

    def bump(key: tuple[float, float]) -> _Bump:
        return _Bump(people, shared[key], scales, likely)

    each = []
    observed = []
    largest = np.zeros((len(flips), len(units)), dtype=np.float32)
    for key in shared:
        found = bump(key)
        single = flips @ (found.plain / found.spread).astype(np.float32)
        each.append(statistics(flips @ found.whitened, found.filters, single))
        largest = np.maximum(largest, np.abs(single))
        counts = np.maximum(np.count_nonzero(found.plain, axis=0), 1)
        t = single[0] * np.sqrt((counts - 1) / np.maximum(counts - single[0] ** 2, 1e-4))
        observed.append((t, found.plain.sum(axis=0) / counts * scales))
    test = ArrayTest({kind: np.column_stack([found[kind] for found in each]) for kind in each[0]})

    keys = list(shared)
    best = int(test.observed.argmax())
    # More people have the narrow bumps, which says nothing of the effect's width.
    near = [k for k, (width, centre) in enumerate(keys) if abs(centre - keys[best][1]) <= width / 2]
    found = bump(
        keys[max(near, key=lambda k: float(each[k].get("all", each[k].get("smooth", [0]))[0]) / len(shared[keys[k]]))]
    )
    maps = likely if likely is not None and (len(likely) == 1 or likely.any(axis=0).all()) else np.eye(len(units))
    back = np.linalg.pinv(found.forward, rcond=1e-3)
    shape = estimate_map(found.whitened.sum(axis=0), found.forward, back @ back.T, maps)
    channel = int(np.abs(shape).argmax())
    size = float(shape[channel] * scales[channel])
    reach = abs(size) * test.margin({kind: float(values[0]) for kind, values in each[best].items()})

    each_person = {k: size * float(shape @ found.scores[k] / (shape @ gain @ shape)) for k, gain in found.gains.items()}
    if reach < abs(size):
        # The flips of a large effect are large too. Twice Student's interval allows for the search.
        low, high = mean_with_interval(list(each_person.values()))[1]
        reach = min(reach, max(high - low, _MISFIT * abs(size)))

    widths = sorted({width for width, _ in keys})
    of_width = [key for key in keys if key[0] == widths[len(widths) // 2]]
    middling = bump(of_width[(len(of_width) - 1) // 2])
    in_its_unit = maps[maps[:, np.equal(units, units[channel])].any(axis=1)]
    effects = in_its_unit[np.arange(_PLANTED) % len(in_its_unit)] / scales[channel] @ middling.forward.T
    chance = flips[1:][np.arange(_PLANTED) % (len(flips) - 1)] @ middling.whitened

    t, values = np.array(observed).transpose(1, 2, 0)
    own = np.abs(t).argmax(axis=1)
    own[channel] = best
    rows = np.arange(len(units))
    return GroupErp(
        p=test.p,
        time=keys[best][1],
        map=shape * scales,
        channel=channel,
        interval=(size - reach, size + reach),
        detectable=detectable(test, chance, effects, middling.filters, np.full(len(units), np.sqrt(len(people)))),
        each_person=each_person,
        t=t[rows, own],
        times=np.array([centre for _, centre in keys])[own],
        values=values[rows, own],
        p_alone=p_above(largest[1:], largest[0]),
        p_among=p_above(largest[1:].max(axis=1, keepdims=True), largest[0]),
    )
