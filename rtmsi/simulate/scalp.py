"""The simulated head: where the electrodes are, and how each source shows on them."""

import functools
import re
from dataclasses import dataclass, replace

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
}
_BACKGROUND_DIPOLES = 48
_EYES_MM = (0, 110, 15)
_PER_EEG_UV = {"ECoG": 5.0, "MAG": 20.0, "GRAD": 5.0}


@dataclass(frozen=True)
class Scalp:
    channels: tuple[Channel, ...]
    places: Floats  # of the channels, in mm
    patterns: dict[str, Floats]  # each with a largest magnitude of 1 µV, or its like in MEG
    background: Floats  # sources × channels, with unit variance on each channel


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
    extra = count - len(chosen)
    for k in range(extra):  # a spiral over the upper half
        height = (k + 0.5) / extra
        angle = k * np.pi * (3 - 5**0.5)
        ring = (1 - height**2) ** 0.5
        x, y, z = sphere.centre + sphere.radius * np.array([ring * np.cos(angle), ring * np.sin(angle), height])
        chosen[f"E{len(chosen) + 1}"] = (round(float(x), 2), round(float(y), 2), round(float(z), 2))
    return chosen


def _template_head() -> Sphere:
    return fit_sphere(np.array(list(standard_positions().values())))


@functools.cache
def make_scalp(count: int) -> Scalp:
    electrodes = _electrodes(count, _template_head())
    channels = tuple(Channel(name, "EEG", "microvolts", xyz) for name, xyz in electrodes.items())
    return _scalp(channels, np.array(list(electrodes.values())))


@functools.lru_cache(maxsize=1)
def scalp_of(channels: tuple[Channel, ...]) -> Scalp:
    """For a real recording's channels. One that has no known position takes a usual electrode's."""
    places = positions(channels)
    is_eog = np.array([channel.type == "EOG" for channel in channels])
    places[is_eog] = _EYES_MM
    unknown = np.isnan(places[:, 0])
    places[unknown] = np.array(list(_electrodes(len(channels), _template_head()).values()))[: unknown.sum()]
    scalp = _scalp(channels, places)
    sizes = np.array([_PER_EEG_UV.get(channel.type, 1.0) for channel in channels])
    return replace(scalp, patterns={name: pattern * sizes for name, pattern in scalp.patterns.items()})


def _scalp(channels: tuple[Channel, ...], places: Floats) -> Scalp:
    sphere = _template_head()
    rng = np.random.default_rng(0)  # the same head in every simulation
    scatter = rng.normal(size=(2, _BACKGROUND_DIPOLES, 3))
    scatter /= np.linalg.norm(scatter, axis=2, keepdims=True)
    dipoles = [dipole for source in SOURCES.values() for dipole in source]
    points = np.vstack([[point for point, _ in dipoles], sphere.centre + 0.6 * sphere.radius * scatter[0]])
    directions = np.vstack([[direction for _, direction in dipoles], scatter[1]])
    fields = np.einsum("cpk,pk->pc", dipole_lead_field(sphere, places, points), directions)
    ends = np.cumsum([len(source) for source in SOURCES.values()])
    *groups, background = np.split(fields, ends)
    patterns = {
        name: group.sum(axis=0) / np.abs(group.sum(axis=0)).max() for name, group in zip(SOURCES, groups, strict=True)
    }
    patterns["blink"] = np.exp(-np.maximum(np.linalg.norm(places - _EYES_MM, axis=1) - 35, 0) / 45)
    return Scalp(channels, places, patterns, background / np.linalg.norm(background, axis=0))
