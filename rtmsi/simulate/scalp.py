"""The simulated head: where the electrodes are, and how each source shows on them."""

import functools
import re
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.stats.sphere import Sphere, dipole_lead_field, fit_sphere
from rtmsi.streams.channels import standard_positions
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


@dataclass(frozen=True)
class Scalp:
    channels: tuple[Channel, ...]
    patterns: dict[str, Floats]  # each with a largest magnitude of 1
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


@functools.cache
def make_scalp(count: int) -> Scalp:
    sphere = fit_sphere(np.array(list(standard_positions().values())))
    electrodes = _electrodes(count, sphere)
    places = np.array(list(electrodes.values()))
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
    patterns["blink"] = np.exp(-np.maximum(np.linalg.norm(places - [0, 110, 15], axis=1) - 35, 0) / 45)
    channels = tuple(Channel(name, "EEG", "microvolts", xyz) for name, xyz in electrodes.items())
    return Scalp(channels, patterns, background / np.linalg.norm(background, axis=0))
