"""What is known beforehand of where an ERP effect lies: a region, a map, or only that it comes from the brain."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.engine.layout import Layout
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.sphere import dipole_maps, directions_on_head
from rtmsi.streams.channels import positions

OUTSIDE_REGION = Reason(Cause.OUTSIDE_REGION, "it lies outside the question's region")
FEWEST_ON_A_CAP = 16  # Fewer electrodes get neither the prior of dipoles nor the average reference.


def _maps_of_dipoles(layout: Layout) -> Floats | None:
    """Return dipoles × channels, with 0 on the channels that are off the cap. Return None if there is no cap."""
    is_eeg = np.equal(layout.kinds, "eeg")
    if is_eeg.sum() < FEWEST_ON_A_CAP:
        return None
    electrodes = np.where(is_eeg[:, None], positions(layout.channels), np.nan)
    directions = directions_on_head(electrodes)
    if directions is None:
        return None
    is_on_cap = ~np.isnan(directions[:, 0])
    cap_maps = dipole_maps(directions[is_on_cap])
    maps = np.zeros((len(cap_maps), len(is_on_cap)))
    maps[:, is_on_cap] = cap_maps
    return maps


def _are_among(layout: Layout, names: Collection[str]) -> Bools:
    """Return which channels have one of these names, in any case."""
    wanted = {name.casefold() for name in names}
    return np.array([name.casefold() in wanted for name in layout.names], dtype=bool)


@dataclass(frozen=True)
class Focus:
    """What is known of an effect beforehand."""

    channels: Collection[str] | None = None  # the only ones to read
    map: Mapping[str, float] | None = None  # by channel

    @property
    def is_region(self) -> bool:
        """Whether the question is about the plain mean of its channels."""
        return bool(self.channels) and not self.map

    def likely_maps(self, layout: Layout) -> Floats | None:
        """Return the maps × channels that the effect may have: the known map, or else those of dipoles."""
        if not self.map:
            return _maps_of_dipoles(layout)
        by_name = {name.casefold(): value for name, value in self.map.items()}
        values = np.array([by_name.get(name.casefold(), 0.0) for name in layout.names])
        peak = max(np.abs(values).max(), 1e-30)
        return np.asarray(values[None] / peak)

    def covers(self, layout: Layout) -> Bools:
        """Return the channels that the question reads. A map that is 0 on all of them leaves none."""
        if not self.map:
            return _are_among(layout, self.channels or layout.names)
        is_covered = _are_among(layout, self.channels or self.map)
        is_nonzero = _are_among(layout, [name for name, value in self.map.items() if value])
        if not (is_covered & is_nonzero).any():
            return np.zeros_like(is_covered)
        return is_covered

    def channel_reasons(self, layout: Layout, problems: Sequence[Reason | None]) -> list[Reason | None]:
        """Return for each channel why it gets no test: it lies outside the region, or else has this problem."""
        reasons = list(problems)
        for channel in np.flatnonzero(~self.covers(layout)):
            reasons[channel] = OUTSIDE_REGION
        return reasons


ANYWHERE = Focus()
