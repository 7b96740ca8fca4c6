"""Regions of the array, and the sensors that a pretest selects in them."""

import numpy as np

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.sensors.result import SelectedSensors
from rtmsi.analyses.steady_state import running
from rtmsi.arrays import Bools
from rtmsi.design.paradigm.analysis import SensorSettings
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause, Reason
from rtmsi.streams.channels import positions

_NO_RESPONSE = Reason(Cause.NO_RESPONSE, "no response shows here, so the whole region is used")
_RESPONSE_P = 0.01  # of each region
_MIDLINE = 0.03  # of the array's half width: a sensor this near to the middle is on neither side


def area_and_side(group: str) -> tuple[str, str]:
    area, _, side = group.rpartition("-")
    return area, side


def regions(layout: Layout, may_overlap: bool = True) -> dict[str, Bools]:
    """Each area on the left and on the right, among the sensors of the commonest kind."""
    kinds = layout.kinds
    commonest = np.equal(kinds, max(kinds, key=kinds.count))
    x, y, _ = np.where(commonest[:, None], positions(layout.channels), np.nan).T
    if np.isnan(y).all():
        return {}
    forward = (y - np.nanmin(y)) / max(np.nanmax(y) - np.nanmin(y), 1e-9)  # 0 at the back, 1 at the front
    areas = {"anterior-temporal": forward >= 0.5, "posterior-temporal": forward < 0.5, "occipital": forward < 1 / 3}
    if not may_overlap:
        areas["posterior-temporal"] &= ~areas["occipital"]
    midline = _MIDLINE * np.nanmax(np.abs(x))
    sides = {"left": x < -midline, "right": x > midline}
    found = {f"{area}-{side}": areas[area] & sides[side] for area in areas for side in sides}
    return {name: inside for name, inside in found.items() if inside.any()}


def sensor_groups(layout: Layout, spec: SensorSettings) -> dict[str, Bools]:
    """Without pretests each region is taken whole. Choosing by these very data would bias the test."""
    whole = regions(layout, may_overlap=False)
    named = {
        name: np.isin(layout.names, channels) if channels else whole.get(name) for name, channels in spec.groups.items()
    }
    return {name: inside for name, inside in (named or whole).items() if inside is not None and inside.any()}


def select_sensors(totals: Totals) -> list[SelectedSensors]:
    """A pretest's strongest sensors in each region, as sources and sinks of one field pattern."""
    spec = totals.plan.analysis.sensors
    layout = totals.layout
    conditions = running.sums_by_condition(totals)
    if not (spec and layout and conditions):
        return []
    sums = next(iter(conditions.values()))
    z = np.nan_to_num(sums.f_ratio.mean[:, 0])
    # Sources and sinks are in opposite phase, so doubling the phases brings out their common axis.
    axis = np.angle((z**2).sum()) / 2
    is_source = (z * np.exp(-1j * axis)).real > 0
    strongest_first = np.argsort(-np.abs(z)).tolist()
    rows = []
    for name, inside in regions(layout).items():
        if area_and_side(name)[0] not in spec.select:
            continue
        # One look will do, since a pretest has few trials, and a false alarm only selects some sensors.
        if (sums.f_ratio.p[inside, 0] <= _RESPONSE_P / inside.sum()).any():
            best = [k for k in strongest_first if inside[k]][: spec.count]
            polarity = ["source" if is_source[k] else "sink" for k in best]
            rows.append(SelectedSensors(name, [layout.names[k] for k in best], polarity, None))
        else:
            rows.append(SelectedSensors(name, [], [], _NO_RESPONSE))
    return rows


def interim(totals: Totals) -> InterimVerdicts | None:
    """Both a pretest and the run that builds on it warn of regions in which it found nothing."""
    spec = totals.plan.analysis.sensors
    if not spec:
        return None
    if spec.select:
        empty = [row.group for row in select_sensors(totals) if row.reason]
    else:
        empty = [name for name, channels in spec.groups.items() if not channels]
    message = (
        f"The pretest shows no response in {', '.join(empty)}, so the whole region stands in for selected sensors."
    )
    return InterimVerdicts(warnings=[Alert("no_pretest_response", message)] if empty else [])
