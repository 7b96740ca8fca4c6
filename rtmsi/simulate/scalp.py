"""The simulated head: where the electrodes are, and how each source shows on them."""

import functools
import re
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.stats.sphere import Sphere, dipole_lead_field, fit_sphere
from rtmsi.streams.channels import positions, standard_positions
from rtmsi.streams.chunks import Channel

_FIRST = (
    "Oz Cz Fz Pz Fp1 Fp2 C3 C4 O1 O2 T7 T8 F3 F4 P3 P4 F7 F8 P7 P8 FC1 FC2 CP1 CP2 FC5 FC6 CP5 CP6 POz FCz TP9 TP10"
)
_OTHER_NAMES = ("T3", "T4", "T5", "T6", "A1", "A2", "M1", "M2")

# Dipoles: position in mm, and direction.
SOURCES: dict[str, list[tuple[tuple[float, ...], tuple[float, ...]]]] = {
    "sound": [((-48, 8, 42), (0.2, 0.35, 1)), ((48, 8, 42), (-0.2, 0.35, 1))],
    "light": [((0, -48, 45), (0, -1, 0.1))],
    "touch": [((-38, 5, 88), (-0.5, 0, 1)), ((38, 5, 88), (0.5, 0, 1))],
    "interaction": [((-62, -8, 38), (-1, -0.3, 0))],  # the back of the left temporal lobe
    "common": [((0, -5, 85), (0, -0.3, 1))],
    "alpha": [((0, -35, 65), (0, -1, 0.6))],
    "motor": [((-34, 12, 88), (-0.3, 0.2, 1))],
    "beta": [((32, 50, 80), (0.4, 0.5, 0.8))],  # right frontal
}
_BACKGROUND_DIPOLES = 48
MOVED_MM, _TURNED = 4.0, 0.15  # the SDs of a person's sources about the template's
_OUTERMOST = 0.8  # of the radius: no source lies further out
_HELMET_MM = 25
GRID_COLUMNS = 8
_EYES_MM = (0, 110, 15)
_PER_EEG_UV = {"ECoG": 5.0, "MAG": 20.0, "GRAD": 5.0}


@dataclass(frozen=True)
class Scalp:
    channels: tuple[Channel, ...]
    places: Floats  # of the channels, in mm
    patterns: dict[str, Floats]  # each with a largest magnitude of 1
    background: Floats  # sources × channels, with unit variance on each channel
    sizes: Floats  # what 1 µV on the scalp is on each channel


def _electrodes(count: int, sphere: Sphere) -> dict[str, tuple[float, float, float]]:
    """The usual ones first; then always the one that is furthest from those chosen."""
    known = {name: xyz for name, xyz in standard_positions().items() if name not in _OTHER_NAMES}
    chosen = {name: known[name] for name in _FIRST.split()[:count]}
    for pool in ([name for name in known if re.fullmatch(r"[A-Za-z]{1,2}[z\d]", name)], list(known)):
        places = np.array([known[name] for name in pool])
        gaps = np.linalg.norm(places[:, None] - list(chosen.values()), axis=2).min(axis=1)
        while len(chosen) < count and gaps.max() > 0:
            best = int(gaps.argmax())
            chosen[pool[best]] = known[pool[best]]
            gaps = np.minimum(gaps, np.linalg.norm(places - places[best], axis=1))
    for x, y, z in _spiral(sphere, count - len(chosen)).tolist():
        chosen[f"E{len(chosen) + 1}"] = (x, y, z)
    return chosen


def _spiral(sphere: Sphere, count: int, lowest: float = 0.0) -> Floats:
    """Even places on the sphere, from this share of its radius above its centre up to the top."""
    heights = lowest + (1 - lowest) * (np.arange(count) + 0.5) / max(count, 1)
    angles = np.arange(count) * np.pi * (3 - 5**0.5)
    rings = np.sqrt(1 - heights**2)
    outward = np.column_stack([rings * np.cos(angles), rings * np.sin(angles), heights])
    return np.asarray((sphere.centre + sphere.radius * outward).round(2))


def _template_head() -> Sphere:
    return fit_sphere(np.array(list(standard_positions().values())))


@functools.lru_cache(maxsize=16)
def make_scalp(count: int, layout: str = "cap", person: int | None = None) -> Scalp:
    """A `person` has their sources a little elsewhere than the template."""
    if layout == "grid":
        return _grid(count, person)
    if layout == "meg":
        head = _template_head()
        places = _spiral(Sphere(head.centre, head.radius + _HELMET_MM), count, lowest=-0.3)
        channels = tuple(
            Channel(f"MEG {k + 1:03}", "MAG", "fT", (x, y, z)) for k, (x, y, z) in enumerate(places.tolist())
        )
        return _scalp(channels, places, person)
    electrodes = _electrodes(count, _template_head())
    channels = tuple(Channel(name, "EEG", "microvolts", xyz) for name, xyz in electrodes.items())
    return _scalp(channels, np.array(list(electrodes.values())), person)


@functools.lru_cache(maxsize=1)
def scalp_of(channels: tuple[Channel, ...], person: int | None = None) -> Scalp:
    """For a real recording's channels. One that has no known position takes a usual electrode's."""
    places = positions(channels)
    places[[channel.type == "EOG" for channel in channels]] = _EYES_MM
    unknown = np.isnan(places[:, 0])
    places[unknown] = np.array(list(_electrodes(len(channels), _template_head()).values()))[: unknown.sum()]
    return _scalp(channels, places, person)


def _radial_fields(sphere: Sphere, sensors: Floats, points: Floats) -> Floats:
    """Sensors × points × 3. The currents in a sphere add nothing to a field's radial part."""
    outward = (sensors - sphere.centre) / np.linalg.norm(sensors - sphere.centre, axis=1, keepdims=True)
    gaps = sensors[:, None] - points
    return np.asarray(np.cross(gaps, outward[:, None]) / np.linalg.norm(gaps, axis=2, keepdims=True) ** 3)


def _scalp(channels: tuple[Channel, ...], places: Floats, person: int | None) -> Scalp:
    sphere = _template_head()
    rng = np.random.default_rng(0)  # the same background in every simulation
    scatter = rng.normal(size=(2, _BACKGROUND_DIPOLES, 3))
    scatter /= np.linalg.norm(scatter, axis=2, keepdims=True)
    points, directions = np.array([dipole for source in SOURCES.values() for dipole in source], dtype=float).transpose(
        1, 0, 2
    )
    if person is not None:
        own = np.random.default_rng([person, 4])
        points = points + own.normal(0, MOVED_MM, points.shape)
        points = sphere.centre + (points - sphere.centre) * np.minimum(
            _OUTERMOST * sphere.radius / np.linalg.norm(points - sphere.centre, axis=1, keepdims=True), 1
        )
        directions = directions + own.normal(0, _TURNED, directions.shape)
    points = np.vstack([points, sphere.centre + 0.6 * sphere.radius * scatter[0]])
    directions = np.vstack([directions, scatter[1]])

    is_meg = np.isin([channel.type for channel in channels], ("MAG", "GRAD"))
    fields = np.zeros((len(points), len(channels)))
    for rows, lead_field in ((is_meg, _radial_fields), (~is_meg, dipole_lead_field)):
        if rows.any():
            of_rows = np.einsum("cpk,pk->pc", lead_field(sphere, places[rows], points), directions)
            fields[:, rows] = of_rows / np.abs(of_rows).max()
    *groups, background = np.split(fields, np.cumsum([len(source) for source in SOURCES.values()]))
    sums = [group.sum(axis=0) for group in groups]
    patterns = {name: total / np.abs(total).max() for name, total in zip(SOURCES, sums, strict=True)}
    patterns["blink"] = np.exp(-np.maximum(np.linalg.norm(places - _EYES_MM, axis=1) - 35, 0) / 45) * np.where(
        is_meg, 0.3, 1
    )
    sizes = np.array([_PER_EEG_UV.get(channel.type, 1.0) for channel in channels])
    return Scalp(channels, places, patterns, background / np.linalg.norm(background, axis=0), sizes)


def _grid(count: int, person: int | None) -> Scalp:
    """Contacts 1 cm apart on the visual cortex. Each source lies under a few, elsewhere in each patient."""
    rng = np.random.default_rng([person or 0, 4])
    rows, columns = np.divmod(np.arange(count), GRID_COLUMNS)
    places = 10.0 * np.column_stack([columns, rows, np.zeros(count)])

    def patch(reach_mm: float) -> Floats:
        return np.asarray(np.exp(-((np.linalg.norm(places - rng.choice(places), axis=1) / reach_mm) ** 2)))

    visual = patch(30)
    patterns = {name: 0.3 * patch(20) for name in SOURCES}
    patterns |= {"light": visual, "interaction": visual * patch(40), "blink": np.zeros(count)}
    background = np.array([patch(15) + 0.01 for _ in range(_BACKGROUND_DIPOLES)])
    channels = tuple(Channel(f"G{k + 1}", "ECoG", "microvolts") for k in range(count))
    return Scalp(
        channels, places, patterns, background / np.linalg.norm(background, axis=0), np.full(count, _PER_EEG_UV["ECoG"])
    )
