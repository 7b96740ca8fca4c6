"""Whether a weighted sum of steady-state responses differs from 0, like AV − (A + V).

A response has one map and one phase, which all of the trials show far more clearly than they show a change. So each
trial is read along that, and one number is tested in place of two on every channel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Complexes, Floats
from rtmsi.stats.linear import Cell
from rtmsi.stats.sequential import EProcess, log_mean
from rtmsi.stats.whitening import fill_missing, whitening

_CLEAR_WITHOUT_PHASE = 2
_LOCKED = 1.5  # times the power that noise explains
_SAMPLES_PER_TRIAL = 4  # that the neighbours are worth, for the shrinkage
_STAKES = np.array([-1, -0.6, -0.3, 0.3, 0.6, 1])


class Term(NamedTuple):
    weight: float
    z: Complexes  # trials × channels; 0 where a channel sat a trial out
    neighbours: Complexes  # trials × channels × the bins beside


@dataclass(frozen=True)
class Change:
    """Sizes are on `channel`, where the response is largest against its noise."""

    channel: int
    amplitude: float  # that the first term would have with no change
    size: float  # how much larger it is
    turn: float  # and how far it lies to the side of that, as after a change of phase
    error: float  # of each of those two
    degrees: float
    strength: float  # the response's power over that of the error, less what noise explains

    def p_of(self, value: float) -> float:
        return float(2 * special.stdtr(self.degrees, -abs(value) / max(self.error, 1e-300)))


class _Whitened(NamedTuple):
    trials: Complexes  # trials × channels × (the frequency, and then its neighbours)
    shares: Floats  # of each trial in the mean
    mean: Complexes
    variance: float  # of that mean, over all channels


def _whitened(term: Term, forward: Floats, covariance: Floats) -> _Whitened:
    beside = term.neighbours[..., ~np.isnan(term.neighbours).all(axis=(0, 1))]
    parts = np.ascontiguousarray(np.concatenate([term.z[..., None], beside], axis=-1), dtype=complex).view(float)
    fill_missing([parts], term.z != 0, covariance)
    trials = (forward @ parts).view(complex)
    power = (np.abs(trials[..., 1:]) ** 2).mean(axis=(1, 2))
    precisions = 1 / (power + 0.25 * np.median(power) + 1e-300)  # with few channels, the power is itself noisy
    shares = precisions / precisions.sum()
    mean = np.tensordot(shares, trials, 1)
    scatter = (np.abs(trials[..., 0] - mean[:, 0]) ** 2).sum(axis=1)
    return _Whitened(trials, shares, mean, max(float(shares**2 / (1 - shares) @ scatter), 1e-300))


def steady_change(terms: Sequence[Term], covariance: Floats) -> Change:
    """At one frequency. `covariance` is that of the neighbours, over channels."""
    noise = whitening(covariance, _SAMPLES_PER_TRIAL * sum(len(term.z) for term in terms))
    parts = [_whitened(term, noise.forward, covariance) for term in terms]
    weights = [term.weight for term in terms]
    total = sum(weight * part.mean for weight, part in zip(weights, parts, strict=True))
    variance = sum(weight**2 * part.variance for weight, part in zip(weights, parts, strict=True))
    # The first term's mean if the sum is 0. Its noise is independent of the sum's.
    share = weights[0] * parts[0].variance / variance
    expected = parts[0].mean[:, 0] - share * np.asarray(total)[:, 0]
    length = max(float(np.linalg.norm(expected)), 1e-300)
    along = expected.conj() / length

    variances = []  # of each term's real and imaginary part
    for weight, part in zip(weights, parts, strict=True):
        departures = (part.trials[..., 0] - part.mean[:, 0]) @ along
        scatter = part.shares**2 / (1 - part.shares) @ np.column_stack([departures.real, departures.imag]) ** 2
        variances.append(weight**2 * scatter)
    of_terms = np.array(variances)[:, np.sum(variances, axis=0).argmax()]
    counts = np.array([1 / (part.shares**2).sum() for part in parts])
    error = max(float(of_terms.sum()), 1e-300)
    degrees = error**2 / max(float((of_terms**2 / (counts - 1)).sum()), 1e-300)

    # A transient that all stimuli evoke does not add up either. It shows in the neighbours, and then counts as noise.
    change, *beside = along @ total
    power_beside = float(np.mean(np.abs(beside) ** 2)) / 2
    if power_beside > _LOCKED * error:
        error, degrees = power_beside, min(degrees, 2 * len(beside))

    on_channels = np.abs(noise.back @ expected)
    channel = int(np.argmax(on_channels / np.sqrt(np.maximum(np.diag(covariance), 1e-300))))
    gain = float(on_channels[channel]) / length
    own_noise = parts[0].variance * (1 - weights[0] * share)
    return Change(
        channel=channel,
        amplitude=float(on_channels[channel]),
        size=gain * change.real,
        turn=gain * change.imag,
        error=gain * math.sqrt(error),
        degrees=max(degrees, 1.0),
        strength=max(length**2 - own_noise, 0) / error,
    )


class ChangeEvidence(EProcess):
    """The sequential verdict, from one trial of each term at a time.

    Their sum is read along the mean of earlier trials. With no change it is as likely to be x as −x, so
    exp(λx) / cosh(λx) is a fair bet. x is scaled by its RMS so far, and E is averaged over λ.
    """

    def __init__(self) -> None:
        super().__init__()
        self._earlier: Complexes = np.zeros((), dtype=complex)
        self._squares = 0.0
        self._sums: Complexes = np.zeros((), dtype=complex)  # at the frequency, and then at its neighbours
        self._log_wealth: Floats = np.zeros(len(_STAKES))

    def add(self, weights: Sequence[float], trials: Sequence[Complexes], forward: Floats) -> None:
        """A trial is channels × (the frequency, and then its neighbours). `forward` whitens the channels."""
        total = np.tensordot(weights, trials, 1)
        total[~np.all([trial[:, 0] != 0 for trial in trials], axis=0)] = 0
        if self.n:
            along = forward @ self._earlier
            read = along.conj() @ forward @ total / max(float(np.linalg.norm(along)), 1e-300)
            self._squares += read[0].real ** 2
            scale = math.sqrt(self._squares / self.n) or 1.0
            self._sums = self._sums + read / scale
            bets = _STAKES * read[0].real / scale
            self._log_wealth = self._log_wealth + bets - np.logaddexp(bets, -bets) + math.log(2)
        self._earlier = self._earlier + sum(trial[:, 0] for trial in trials)

        power = np.abs(np.atleast_1d(self._sums)) ** 2
        is_peak = len(power) > 1 and power[0] > 3 * np.nanmean(power[1:])
        self._observe(log_mean(self._log_wealth), bool(is_peak))


def amplitudes(terms: Sequence[Term], covariance: Floats, over_all: bool) -> tuple[list[Cell], int]:
    """Of each term, along the map that they share and whatever its phase, and the channel where that is clearest.

    They are as on that channel, or with `over_all` the mean over all channels.
    """
    noise = whitening(covariance, _SAMPLES_PER_TRIAL * sum(len(term.z) for term in terms))
    parts = [_whitened(term, noise.forward, covariance) for term in terms]
    means = np.array([part.mean[:, 0] for part in parts])
    precisions = np.array([1 / part.variance for part in parts])
    shared = precisions @ means / precisions.sum()
    # Terms in opposite phases would cancel. Turning them to agree would fit their noise, so that is for clear ones.
    _, sizes, vectors = np.linalg.svd(means * np.sqrt(precisions)[:, None], full_matrices=False)
    if sizes[0] ** 2 > _CLEAR_WITHOUT_PHASE * (1 + np.linalg.norm(shared) ** 2 * precisions.sum()):
        shared = vectors[0]
    along = shared.conj() / max(float(np.linalg.norm(shared)), 1e-300)
    on_channels = np.abs(noise.back @ along.conj())
    channel = int(np.argmax(on_channels / np.sqrt(np.maximum(np.diag(covariance), 1e-300))))
    gain = float(on_channels.mean() if over_all else on_channels[channel])

    read = np.array([along @ part.mean for part in parts])  # terms × (the frequency, and then its neighbours)
    variances = []
    for part, own in zip(parts, read[:, 0], strict=True):
        departures = (part.trials[..., 0] @ along - own) * np.exp(-1j * np.angle(own))
        variances.append(part.shares**2 / (1 - part.shares) @ np.column_stack([departures.real, departures.imag]) ** 2)
    radial, across = np.array(variances).T
    weights = np.array([term.weight for term in terms])
    # A transient that differs between the terms shows in the neighbours too, and then counts as noise.
    beside = float(np.mean(np.abs(weights @ read[:, 1:]) ** 2)) / 2 / max(float(weights**2 @ radial), 1e-300)
    radial = radial * (beside if beside > _LOCKED else 1)
    values = np.sqrt(np.maximum(np.abs(read[:, 0]) ** 2 - across, 0))
    counts = [1 / (part.shares**2).sum() for part in parts]
    return [
        Cell(gain * value, gain**2 * variance, len(term.z), df=n - 1, sd=gain * math.sqrt(variance * n))
        for term, value, variance, n in zip(terms, values, radial, counts, strict=True)
    ], channel
