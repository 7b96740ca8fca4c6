"""Regions of the array, and the sensors that a pretest selects in them."""

import numpy as np

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.sensors.result import SelectedSensors
from rtmsi.analyses.steady_state import running
from rtmsi.arrays import Bools, Complexes
from rtmsi.design.paradigm.analysis import SensorSettings
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause, Reason
from rtmsi.streams.channels import positions

_NO_RESPONSE = Reason(Cause.NO_RESPONSE, "no response shows here, so the whole region is used")
_RESPONSE_P = 0.01  # over the sensors of one region
_MIDLINE = 0.03  # A sensor that is nearer to the middle than this share of the array's half width is on neither side.


def area_and_side(group: str) -> tuple[str, str]:
    """Split a group's name, like "occipital-left"."""
    area, _, side = group.rpartition("-")
    return area, side


def regions(layout: Layout, may_overlap: bool = True) -> dict[str, Bools]:
    """Return the sensors of each area on the left and on the right, among those of the commonest kind."""
    kinds = layout.kinds
    is_commonest_kind = np.equal(kinds, max(kinds, key=kinds.count))
    xyz = np.where(is_commonest_kind[:, None], positions(layout.channels), np.nan)
    x, y, _ = xyz.T
    if np.isnan(y).all():
        return {}

    length = max(np.nanmax(y) - np.nanmin(y), 1e-9)
    forward = (y - np.nanmin(y)) / length  # 0 at the back, and 1 at the front
    areas = {"anterior-temporal": forward >= 0.5, "posterior-temporal": forward < 0.5, "occipital": forward < 1 / 3}
    if not may_overlap:
        areas["posterior-temporal"] &= ~areas["occipital"]
    midline = _MIDLINE * np.nanmax(np.abs(x))
    sides = {"left": x < -midline, "right": x > midline}

    by_name = {}
    for area, in_area in areas.items():
        for side, on_side in sides.items():
            members = in_area & on_side
            if members.any():
                by_name[f"{area}-{side}"] = members
    return by_name


def sensor_groups(layout: Layout, spec: SensorSettings) -> dict[str, Bools]:
    """Return the sensors of each group. One for which none are named is its whole region.

    Choosing a region's sensors by the very data that are tested would bias the test.
    """
    whole_regions = regions(layout, may_overlap=False)
    if not spec.groups:
        return whole_regions
    groups = {}
    for name, channels in spec.groups.items():
        members = np.isin(layout.names, channels) if channels else whole_regions.get(name)
        if members is not None and members.any():
            groups[name] = members
    return groups


def _is_source(z: Complexes) -> Bools:
    """Return which channels lie on one side of a dipolar field. Those on the other side are its sinks."""
    # Sources and sinks are in opposite phase, so doubling the phases brings out their common axis.
    axis = np.angle((z**2).sum()) / 2
    along_axis = (z * np.exp(-1j * axis)).real
    return np.asarray(along_axis > 0)


def select_sensors(totals: Totals) -> list[SelectedSensors]:
    """Return a pretest's strongest sensors in each region, by its first condition and first frequency."""
    spec = totals.plan.analysis.sensors
    layout = totals.layout
    conditions = running.sums_by_condition(totals)
    if not spec or not layout or not conditions:
        return []
    sums = next(iter(conditions.values()))
    z = np.nan_to_num(sums.f_ratio.mean[:, 0])
    p = sums.f_ratio.p[:, 0]
    is_source = _is_source(z)
    strongest_first = np.argsort(-np.abs(z))

    rows = []
    for region, members in regions(layout).items():
        area, _ = area_and_side(region)
        if area not in spec.select:
            continue
        # A fixed-sample test will do, since a pretest has few trials, and a false alarm only selects some sensors.
        has_response = (p[members] <= _RESPONSE_P / members.sum()).any()
        if not has_response:
            rows.append(SelectedSensors(region, channels=[], polarity=[], reason=_NO_RESPONSE))
            continue
        ranked = [channel for channel in strongest_first if members[channel]]
        strongest = ranked[: spec.count]
        names = [layout.names[channel] for channel in strongest]
        polarity = ["source" if is_source[channel] else "sink" for channel in strongest]
        rows.append(SelectedSensors(region, channels=names, polarity=polarity, reason=None))
    return rows


def interim(totals: Totals) -> InterimVerdicts | None:
    """Warn of regions in which a pretest shows no response, both in that pretest and in the run that builds on it."""
    spec = totals.plan.analysis.sensors
    if not spec:
        return None
    if spec.select:
        empty = [row.group for row in select_sensors(totals) if row.reason]
    else:
        empty = [name for name, channels in spec.groups.items() if not channels]
    if not empty:
        return None
    message = (
        f"The pretest shows no response in {', '.join(empty)}, so the whole region stands in for selected sensors."
    )
    return InterimVerdicts(warnings=[Alert("no_pretest_response", message)])
