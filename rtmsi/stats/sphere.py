"""A spherical head fitted to the electrodes, and its lead field from MNE. Lengths are mm, in head coordinates."""

from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats


class Sphere(NamedTuple):
    centre: Floats
    radius: float


def fit_sphere(electrodes: Floats) -> Sphere:
    design = np.column_stack([2 * electrodes, np.ones(len(electrodes))])
    solution = np.linalg.lstsq(design, (electrodes**2).sum(axis=1))[0]
    return Sphere(solution[:3], float(np.sqrt(solution[3] + solution[:3] @ solution[:3])))


def dipole_lead_field(sphere: Sphere, electrodes: Floats, points: Floats) -> Floats:
    """Electrodes × points × 3: volts for each A·m of dipole along x, y and z."""
    import mne

    outward = electrodes - sphere.centre
    scalp = sphere.centre + outward / np.linalg.norm(outward, axis=1, keepdims=True) * sphere.radius
    names = [f"E{k}" for k in range(len(scalp))]
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1000.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(dict(zip(names, scalp / 1000, strict=True)), coord_frame="head"))
        model = mne.make_sphere_model(sphere.centre / 1000, sphere.radius / 1000)
        space = mne.setup_volume_source_space(pos={"rr": points / 1000, "nn": np.tile([0, 0, 1.0], (len(points), 1))})
        forward = mne.make_forward_solution(info, None, space, model, meg=False)
    return np.asarray(forward["sol"]["data"], dtype=float).reshape(len(scalp), len(points), 3)
