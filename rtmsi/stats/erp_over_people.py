"""The whitened test of a weighted sum of ERPs over people, by flipping their signs.

Each person's map is read through their own whitening, which knows their noise, blinks and missing channels.
A template is tested over the people whose window holds it, so that nobody's short window shortens the others'.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.stats.array_test import estimate_map, map_statistics, spatial_filters
from rtmsi.stats.erp_contrast import PLANTED_DRAWS, ChannelTests, TemplateAmplitudes, array_test_over
from rtmsi.stats.erp_detectable import Shape, evenly_from
from rtmsi.stats.erp_place import FittedTemplate
from rtmsi.stats.templates import best_of_each_width
from rtmsi.stats.whitening import Whitening

# A flip of few people keeps much of an effect, and so raises the critical value. That costs about this many people.
_FLIPS_COST = 4
# Everyone may project the same direction out, so each eigenvalue is raised by this share of their mean.
_LEAST_EIGENVALUE = 1e-6


class PersonTemplates(NamedTuple):
    templates: TemplateAmplitudes
    channels: Ints  # where their channels stand among the group's


class SharedTemplate(NamedTuple):
    """A template that several people have."""

    width: float
    centre: float
    index_by_person: dict[int, int]  # where it stands among the templates of each person who has it


def shared_templates(people: Sequence[PersonTemplates], fewest: int) -> list[SharedTemplate]:
    """Return the templates that at least the `fewest` people have, in the order of width and latency."""
    indices: dict[tuple[float, float], dict[int, int]] = defaultdict(dict)
    for person, (templates, _) in enumerate(people):
        widths = templates.widths.round(5).tolist()
        centres = templates.centres.round(5).tolist()
        for index, (width, centre) in enumerate(zip(widths, centres, strict=True)):
            indices[width, centre][person] = index

    shared = []
    for (width, centre), index_by_person in sorted(indices.items()):
        if len(index_by_person) >= fewest:
            shared.append(SharedTemplate(width, centre, index_by_person))
    return shared


def _inverse_root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    regularised = values + _LEAST_EIGENVALUE * values.mean()
    return np.asarray((vectors * regularised**-0.5) @ vectors.T)


class _GroupMaps:
    """Everyone's map of one template, in units of `scales`. A person who lacks the template has a map of zeros.

    Attributes
    ----------
    whitened : array
        People × channels. Their sum has noise of about 1 in every direction.
    without_eyes : array
        People × channels: the plain maps, with each person's eye directions projected out.
    forward : array
        Channels × channels. It turns a map that everyone has into the sum of `whitened`.
    """

    def __init__(
        self, people: Sequence[PersonTemplates], template: SharedTemplate, scales: Floats, likely_maps: Floats | None
    ) -> None:
        channel_count = len(scales)
        weighted_maps = np.zeros((len(people), channel_count))
        self.without_eyes = np.zeros((len(people), channel_count))
        total_gain = np.zeros((channel_count, channel_count))
        total_precision = np.zeros((channel_count, channel_count))
        for person, index in template.index_by_person.items():
            templates, channels = people[person]
            whitener = np.zeros((len(channels), channel_count))
            whitener[:, channels] = templates.whiteners[float(templates.widths[index])] * scales[channels]
            precision = whitener.T @ whitener
            total_precision += precision
            # People count alike in standard errors. Weighting them by their precision finds less.
            gain = precision / templates.errors[index]
            total_gain += gain
            weighted_maps[person] = gain[:, channels] @ (templates.amplitudes[:, index] / scales[channels])
            self.without_eyes[person, channels] = templates.without_eyes[:, index] / scales[channels]

        group_whitener = _inverse_root(total_precision)
        self.whitened = (weighted_maps @ group_whitener).astype(np.float32)
        self.forward = group_whitener @ total_gain

        already_white = Whitening(np.eye(channel_count), np.eye(channel_count))
        whitened_likely_maps = None if likely_maps is None else likely_maps @ self.forward.T
        self.filters = spatial_filters(already_white, whitened_likely_maps)

    def channel_z(self, flips: Floats) -> Floats:
        """Return draws × channels: each channel's sum over people, divided by its SD over all sign flips."""
        null_sd = np.maximum(np.sqrt((self.without_eyes**2).sum(axis=0)), 1e-30)
        return np.asarray(flips @ (self.without_eyes / null_sd).astype(np.float32))

    def students_t(self, z: Floats) -> Floats:
        """Return the one-sample t that equals each channel's z, by t = z √((n − 1) / (n − z²))."""
        n = np.maximum(np.count_nonzero(self.without_eyes, axis=0), 1)
        return np.asarray(z * np.sqrt((n - 1) / np.maximum(n - z**2, 1e-4)))

    def smoothed(self) -> Floats:
        """Return the whitened maps, weighted toward the likely ones if there are any."""
        if self.filters.smooth is None:
            return self.whitened
        return np.asarray(self.whitened @ self.filters.smooth.T)


def _usual_sds(people: Sequence[PersonTemplates], units: Sequence[str]) -> Floats:
    """Return for each channel the median noise of its unit, over people and channels."""
    sds = np.full((len(people), len(units)), np.nan)
    for person, (templates, channels) in enumerate(people):
        sds[person, channels] = templates.channel_sds
    return np.array([np.nanmedian(sds[:, np.equal(units, unit)]) for unit in units])


def _agreement(maps: Floats) -> float:
    """Return the sum of the dot products between different people's maps. Noise alone gives 0 on average."""
    squared_length_of_sum = (maps.sum(axis=0) ** 2).sum()
    return float(squared_length_of_sum - (maps**2).sum())


class WhitenedGroupTest:
    """A sign-flip test over people for any of their `shared_templates`, with any map.

    `units` and `likely_maps` are of the group's channels. `flips` are draws × people of signs, and the first flips
    none. `scores` holds the test's statistic in each draw, the observation first.
    """

    def __init__(
        self,
        people: Sequence[PersonTemplates],
        templates: Sequence[SharedTemplate],
        units: Sequence[str],
        likely_maps: Floats | None,
        flips: Floats,
    ) -> None:
        self._people = people
        self._templates = templates
        self._likely_maps = likely_maps
        self._flips = flips
        self._widths = np.array([template.width for template in templates])
        self._centres = np.array([template.centre for template in templates])
        self._scales = _usual_sds(people, units)

        self._observed_t = np.zeros((len(templates), len(units)))
        self._largest_z = np.zeros((len(flips), len(units)), dtype=np.float32)  # over the templates
        self._smoothed_maps = []  # templates × people × directions
        statistics = []
        for index, template in enumerate(templates):
            maps = self._maps_of(template)
            z = maps.channel_z(flips)
            statistics.append(map_statistics(flips @ maps.whitened, maps.filters, z))
            self._largest_z = np.maximum(self._largest_z, np.abs(z))
            self._observed_t[index] = maps.students_t(z[0])
            self._smoothed_maps.append(maps.smoothed())
        self._test = array_test_over(statistics)
        self.scores = self._test.largest

    def _maps_of(self, template: SharedTemplate) -> _GroupMaps:
        return _GroupMaps(self._people, template, self._scales, self._likely_maps)

    def channel_tests(self) -> ChannelTests:
        """Return each channel's test, at the template that is clearest on it."""
        clearest = np.abs(self._observed_t).argmax(axis=0)
        channels = np.arange(len(clearest))
        return ChannelTests(self._observed_t[clearest, channels], self._centres[clearest], self._largest_z)

    def clearest_templates(self, subsets: Bools) -> list[FittedTemplate]:
        """Return the template on which the people agree most, in each of these subsets × people."""
        people_counts = np.array([len(template.index_by_person) for template in self._templates])
        fitted = []
        for subset in subsets:
            agreement = np.array([_agreement(maps[subset]) for maps in self._smoothed_maps])
            latency = self._centres[agreement.argmax()]
            # More people have the narrow templates, which says nothing of the effect's width.
            # So among those near that latency, the agreement for each person decides.
            is_near = np.abs(self._centres - latency) <= self._widths / 2
            clearest = int(np.where(is_near, agreement / people_counts, -np.inf).argmax())
            fitted.append(self._fit(self._templates[clearest], subset))
        return fitted

    def _prior_maps(self) -> Floats:
        """Return the one known map, or the likely maps if they cover every channel, or else single channels."""
        likely_maps = self._likely_maps
        if likely_maps is not None and (len(likely_maps) == 1 or likely_maps.any(axis=0).all()):
            return likely_maps
        return np.eye(len(self._scales))

    def _fit(self, template: SharedTemplate, subset: Bools) -> FittedTemplate:
        """Return a template with its map among these people, in the channels' units."""
        maps = self._maps_of(template)
        back = np.linalg.pinv(maps.forward, rcond=1e-3)
        whitened_sum = maps.whitened[subset].sum(axis=0)
        fitted = estimate_map(whitened_sum, maps.forward, back @ back.T, self._prior_maps())
        strongest = int(np.abs(fitted).argmax())
        return FittedTemplate(time=template.centre, width=template.width, map=fitted * self._scales, channel=strongest)

    def _responses_to(self, shape: Shape) -> tuple[Floats, Floats]:
        """Return each template's mean amplitude if everyone had this shape, and its signal-to-noise ratio."""
        by_person = [shape(templates.times) @ templates.matched_filters for templates, _ in self._people]
        responses = np.zeros(len(self._templates))
        signal_to_noise = np.zeros(len(self._templates))
        for k, template in enumerate(self._templates):
            indices = template.index_by_person.items()
            responses[k] = np.mean([by_person[person][index] for person, index in indices])
            error = np.mean([self._people[person].templates.errors[index] for person, index in indices])
            signal_to_noise[k] = abs(responses[k]) * math.sqrt(len(indices)) / error
        return responses, signal_to_noise

    def detectable(self, shape: Shape, maps: Floats, alpha: float) -> float:
        """Return the peak at which this shape, with these maps × channels in everyone, is found four times in five."""
        responses, signal_to_noise = self._responses_to(shape)
        maps = evenly_from(maps, PLANTED_DRAWS) / self._scales
        flips = evenly_from(self._flips[1:-1], PLANTED_DRAWS)
        infinite_sd = np.full(len(self._scales), np.inf)  # This leaves the statistic of single channels out.
        peaks = []
        for k in best_of_each_width(signal_to_noise, self._widths):
            group_maps = self._maps_of(self._templates[k])
            members = list(self._templates[k].index_by_person)
            n = len(members)
            whitened = group_maps.whitened[members]
            residuals = whitened - whitened.mean(axis=0)
            null_maps = flips[:, members] @ residuals * math.sqrt(n / (n - 1))

            effects = responses[k] * maps @ group_maps.forward.T
            peak = self._test.detectable(null_maps, effects, group_maps.filters, infinite_sd, alpha)
            peaks.append(peak / math.sqrt(1 - _FLIPS_COST / n))
        return min(peaks)
