"""A spherical head fitted to the electrodes, and its lead field from MNE. Lengths are mm, in head coordinates."""

from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats

_FEWEST_FOR_A_CAP = 12  # No sphere is fitted to fewer electrodes.
_USUAL_CENTRE = np.array([0, 15.0, 40])
_DEPTHS = (0.25, 0.65)  # These are shares of the radius. With no skull, a source must lie deeper to be as smooth.


class Sphere(NamedTuple):
    centre: Floats
    radius: float


def fit_sphere(electrodes: Floats) -> Sphere:
    """Return the least-squares sphere. With its centre c, |x|² = 2 x·c + (r² − |c|²) is linear in the unknowns."""
    design = np.column_stack([2 * electrodes, np.ones(len(electrodes))])
    solution = np.linalg.lstsq(design, (electrodes**2).sum(axis=1))[0]
    centre = solution[:3]
    radius = float(np.sqrt(solution[3] + centre @ centre))
    return Sphere(centre, radius)


def seen_from_above(electrodes: Floats) -> Floats:
    """Return electrodes × 2, in radians from the vertex: the azimuthal equidistant projection that head maps use."""
    centre = fit_sphere(electrodes).centre if len(electrodes) >= _FEWEST_FOR_A_CAP else _USUAL_CENTRE
    x, y, z = (electrodes - centre).T
    from_axis = np.hypot(x, y)
    polar_angle = np.arctan2(from_axis, z)
    radians_per_mm = polar_angle / np.maximum(from_axis, 1e-9)
    return np.asarray(np.column_stack([x, y]) * radians_per_mm[:, None])


def dipole_lead_field(sphere: Sphere, electrodes: Floats, points: Floats) -> Floats:
    """Return electrodes × points × 3: the volts for each A·m of dipole along x, y and z."""
    import mne

    outward = electrodes - sphere.centre
    scalp = sphere.centre + outward / np.linalg.norm(outward, axis=1, keepdims=True) * sphere.radius
    names = [f"E{k}" for k in range(len(scalp))]
    metres_by_name = dict(zip(names, scalp / 1000, strict=True))
    normals = np.tile([0, 0, 1.0], (len(points), 1))  # MNE asks for them, though the dipoles are free.
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1000.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(metres_by_name, coord_frame="head"))
        model = mne.make_sphere_model(sphere.centre / 1000, sphere.radius / 1000)
        space = mne.setup_volume_source_space(pos={"rr": points / 1000, "nn": normals})
        forward = mne.make_forward_solution(info, None, space, model, meg=False)
    return np.asarray(forward["sol"]["data"], dtype=float).reshape(len(scalp), len(points), 3)


def directions_on_head(electrodes: Floats) -> Floats | None:
    """Return unit vectors from the head's centre, with NaN for an unknown position, or None if they make no cap."""
    known = electrodes[~np.isnan(electrodes[:, 0])]
    if len(np.unique(known, axis=0)) < _FEWEST_FOR_A_CAP:
        return None
    is_flat = np.linalg.matrix_rank(known - known.mean(axis=0)) < 3
    if is_flat:
        return None
    outward = electrodes - fit_sphere(known).centre
    return np.asarray(outward / np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-30))


def _potentials(directions: Floats, places: Floats, moments: Floats) -> Floats:
    """Return dipoles × electrodes: the potentials on a uniform sphere of radius 1, up to a common factor."""
    offsets = directions - places[:, None]  # dipoles × electrodes × 3
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    radial_offsets = (offsets * directions).sum(axis=2, keepdims=True)
    direct_field = 2 * offsets / distances**3
    boundary_field = (directions * distances + offsets) / (distances * (distances + radial_offsets))
    return np.asarray(np.einsum("dek,dk->de", direct_field + boundary_field, moments))


def dipole_maps(directions: Floats, count: int = 300) -> Floats:
    """Return dipoles × electrodes: the maps of random sources in a uniform sphere.

    Each is average-referenced and has a peak of 1. They only say how smooth a brain's maps are, which needs no skull
    and no MNE.
    """
    rng = np.random.default_rng(0)
    places, moments = rng.normal(size=(2, count, 3))
    places *= rng.uniform(*_DEPTHS, (count, 1)) / np.linalg.norm(places, axis=1, keepdims=True)
    # A cap does not cover the neck, so the sources there are mirrored upwards.
    top = directions.mean(axis=0)
    is_near_neck = places @ top < -0.2 * np.linalg.norm(top)
    places[is_near_neck] *= -1

    maps = _potentials(directions, places, moments)
    maps -= maps.mean(axis=1, keepdims=True)
    return np.asarray(maps / np.abs(maps).max(axis=1, keepdims=True))
