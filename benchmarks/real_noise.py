"""Long runs of real EEG with a known truth."""

import functools

import mne
import numpy as np
from scipy import signal

from benchmarks.made_up import Recording, hump, jittered, shuffled
from benchmarks.situations.registry import DATA
from rtmsi.stats.sphere import dipole_lead_field, fit_sphere
from rtmsi.streams.channels import standard_positions

_PIECE_S, _FADE_S = 8, 0.25


class Head:
    """One of the resting recordings, halved to the size of a lab's EEG."""

    def __init__(self, name):
        raw = mne.io.read_raw_edf(DATA / f"rest/{name}.edf", verbose="error")
        known = {label.lower(): (label, place) for label, place in standard_positions().items()}
        self.labels, places = zip(*(known[label.strip(".").lower()] for label in raw.ch_names), strict=True)
        self.places, self.sfreq = np.array(places), raw.info["sfreq"]
        values = raw.get_data().T * 1e6 / 2
        self.values = values[: np.flatnonzero(values.any(axis=1))[-1]].astype(np.float32)  # it ends in zeros

        sphere, rng = fit_sphere(self.places), np.random.default_rng(77)
        points = rng.normal(size=(300, 3))
        points[:, 2] = np.abs(points[:, 2])
        points *= sphere.radius * rng.uniform(0.4, 0.8, (300, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
        self._fields = dipole_lead_field(sphere, self.places, sphere.centre + points)

    def dipole(self, rng):
        """The average-referenced map of one in a head of four shells, with a peak of 1."""
        field = self._fields[:, rng.integers(300)] @ rng.normal(size=3)
        field -= field.mean()
        return field / np.abs(field).max()

    @functools.cached_property
    def blink(self):
        """The map of this person's blinks, with a peak of 1."""
        slow = signal.sosfilt(signal.butter(2, (1, 8), "bandpass", fs=self.sfreq, output="sos"), self.values, axis=0)
        eye = slow[:, [self.labels.index(label) for label in ("Fp1", "Fpz", "Fp2")]].mean(axis=1)
        during = np.abs(eye) > np.quantile(np.abs(eye), 0.98)
        found = eye[during] @ slow[during]
        return found / np.abs(found).max()


head = functools.cache(Head)


def pieced(rng, values, sfreq, count):
    """`count` samples from random pieces of these samples × channels, joined by fades."""
    piece, fade = min(round(_PIECE_S * sfreq), len(values) - 1), round(_FADE_S * sfreq)
    envelope = np.ones((piece, 1), np.float32)
    envelope[:fade, 0] = np.sin(np.linspace(0, np.pi / 2, fade))
    envelope[-fade:] = envelope[:fade][::-1]
    joined = np.zeros((count + piece, values.shape[1]), np.float32)
    for at in range(0, count, piece - fade):
        part = values[(start := rng.integers(len(values) - piece)) : start + piece]
        joined[at : at + piece] += envelope * (part - part.mean(axis=0))
    return joined[:count]


def real_recording(rng, onsets, names=("eyes-open-task",)):
    """With several names the noise changes in the run, from one person's to the next's."""
    first = head(names[0])
    recording = Recording(rng, onsets, 1, first.sfreq)
    parts = np.array_split(recording.times, len(names))
    recording.values = np.concatenate(
        [pieced(rng, head(name).values, first.sfreq, len(part)) for name, part in zip(names, parts, strict=True)]
    )
    recording.labels = list(first.labels)
    return recording


def detection_in(recording, rng, conditions, maps, uv=0.0, blinks=None):
    """Adds N1s that sum, a P3, an interaction at 80 ms, and to three stimuli in ten a blink with this map."""
    for sense, latency in (("A", 0.1), ("V", 0.13)):
        own = recording.onsets[np.char.find(conditions, sense) >= 0]
        recording.add(lambda t, latency=latency: -5 * hump(t, latency, 0.02), own, (0, 0.25), maps(rng))
    recording.add(lambda t: 8 * hump(t, 0.35, 0.06), span=(0, 0.6), pattern=maps(rng))
    recording.planted = uv * maps(rng)
    recording.add(lambda t: hump(t, 0.08, 0.017), recording.onsets[conditions == "AV"], (0, 0.2), recording.planted)
    if blinks is not None:
        blinking = recording.onsets[rng.random(len(conditions)) < 0.3]
        recording.add(lambda t: 50 * hump(t, 0.16, 0.035), blinking, (0, 0.4), blinks)


def real_detection(rng, trials, uv=0.0, reflex=False, names=("eyes-open-task",), isi=(0.7, 1.0)):
    conditions = shuffled(rng, A=trials, V=trials, AV=trials)
    recording = real_recording(rng, jittered(rng, len(conditions), *isi), names)
    blinks = head("eyes-open-task").blink if reflex else None
    detection_in(recording, rng, conditions, head(names[0]).dipole, uv, blinks)
    return recording, conditions


def only(recording, labels):
    recording.values = recording.values[:, [recording.labels.index(label) for label in labels]]
    recording.labels = list(labels)
