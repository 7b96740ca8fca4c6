"""Subtracts blinks, by their map. That is learnt from this person's own blinks, with or without EOG channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.cleaning.step import ChannelSet, Cleaner, Segment, Step, lacks_values
from rtmsi.stats.cleaning import regress_out
from rtmsi.stats.downsampling import block_means

# Without an EOG. On fewer electrodes a blink's map is like a response's: a headband lost a third of a real P3.
_FEWEST_ELECTRODES = 16
_FEWEST_WITH_FOREHEAD = 8
_FEWEST_THAT_SHARE = 4  # among fewer channels, a blink may show on the EOG alone
_STEP_S = 0.02
_SMOOTHING = 5  # steps: one cycle of alpha
_FLANK = 10  # steps from a blink's peak to where it is over
_SMALLEST_UV = 50.0
_LARGEST_AT_EYES, _SHARED = 0.7, 0.2  # of the peak
_ALIKE = 0.9  # the cosine between two maps of one kind
_MAPS_KEPT = 40
_ALIKE_WITHOUT_EYES = 3
_NOISE_MEMORY = 40  # epochs
_SHRINKAGE = 0.05


class Blinks(Step):
    correct_blinks: bool = False

    def further_columns(self, channels: ChannelSet) -> Sequence[int]:
        return list(channels.columns("eeg")) if self._can_work(channels) else ()

    def start(self, channels: ChannelSet) -> Cleaner | None:
        return _Correction(channels) if self._can_work(channels) else None

    def _can_work(self, channels: ChannelSet) -> bool:
        if not self.correct_blinks or not channels.rows_are("eeg", "mag", "grad").any():
            return False
        if len(channels.columns("eog")):
            return True
        fewest = _FEWEST_WITH_FOREHEAD if len(channels.forehead) else _FEWEST_ELECTRODES
        return len(channels.columns("eeg")) >= fewest


def _blink_map(coarse: Floats, witnesses: Bools, at_eyes: Bools, is_eeg: Bools) -> Floats | None:
    """Of the largest bump in these rows × steps, with a peak of 1, if it has the size and the shape of a blink."""
    if coarse.shape[1] < _SMOOTHING + 2 * _FLANK:
        return None
    steps = coarse.shape[1] - _SMOOTHING + 1
    smooth = np.add.reduce([coarse[:, k : k + steps] for k in range(_SMOOTHING)]) / _SMOOTHING
    rise = smooth[:, _FLANK:-_FLANK] - smooth[:, : -2 * _FLANK]
    fall = smooth[:, _FLANK:-_FLANK] - smooth[:, 2 * _FLANK :]
    heights = np.minimum(np.abs(rise), np.abs(fall)) * (rise * fall > 0) * witnesses[:, None]
    row, step = np.unravel_index(heights.argmax(), heights.shape)
    if heights[row, step] < _SMALLEST_UV:
        return None

    found = (rise[:, step] + fall[:, step]) / (rise[row, step] + fall[row, step])
    sizes = np.abs(found) * witnesses
    if at_eyes.any() and sizes[at_eyes].max() < _LARGEST_AT_EYES:
        return None
    # A pop shows on one electrode alone. So may a blink, on the EOG, where there are few others.
    others = sizes[at_eyes] if (at_eyes & is_eeg).sum() >= 2 else sizes
    is_shared = np.count_nonzero(others > _SHARED) >= 2 or (not is_eeg[row] and witnesses.sum() < _FEWEST_THAT_SHARE)
    return np.asarray(found) if is_shared else None


def _usual_map(maps: Sequence[Floats], witnesses: Bools, fewest: int) -> Floats | None:
    """The median of the largest group of maps that are alike, so that a stray artefact has no say."""
    stacked = np.array(maps)
    shapes = stacked[:, witnesses] / np.linalg.norm(stacked[:, witnesses], axis=1, keepdims=True)
    cosines = shapes @ shapes.T
    usual = cosines[np.argmax((np.abs(cosines) > _ALIKE).sum(axis=1))]
    alike = np.abs(usual) > _ALIKE
    if alike.sum() < fewest:
        return None
    return np.asarray(np.median(stacked[alike] * np.sign(usual[alike, None]), axis=0))


class _Correction(Cleaner):
    """The blinks' time course is read from the EEG and EOG, by the filter that lets least else through."""

    stage = "first"

    def __init__(self, channels: ChannelSet) -> None:
        self._eog = channels.columns("eog")
        self._corrected = channels.rows_are("eeg", "mag", "grad")
        # These three are of the segment's rows and then the EOG.
        of_eog = np.ones(len(self._eog), dtype=bool)
        self._is_eeg = np.concatenate([channels.rows_are("eeg"), ~of_eog])
        self._witnesses = np.concatenate([channels.rows_are("eeg"), of_eog])
        self._at_eyes = np.concatenate([np.isin(channels.rows, channels.forehead), of_eog])

        self._step = max(round(_STEP_S * channels.sfreq), 1)
        self._maps: tuple[Floats, ...] = ()
        self._map: Floats | None = None
        self._noise: Floats = np.zeros((self._witnesses.sum(),) * 2)
        self._quiet_epochs = 0

    def clean(self, segment: Segment, learn: bool) -> Segment:
        eog = segment.read(self._eog)
        has_values = ~lacks_values(eog)
        data = np.concatenate([segment.data, np.where(has_values[:, None], eog, 0)]) if len(eog) else segment.data
        coarse = block_means(data, self._step)
        usable = np.concatenate([segment.valid, has_values]) & (np.ptp(coarse, axis=1) > 0)
        if learn:
            self._learn(coarse, usable)
        if self._map is None:
            return segment

        witnesses = self._witnesses & usable
        if np.abs(self._map[witnesses]).max(initial=0) < _SHARED:
            return segment
        blinks = self._filter(self._map, witnesses).astype(data.dtype) @ data
        rows = len(segment.data)
        share = self._map[:rows] * (self._corrected & usable[:rows])
        # Transposed, this lies in memory as the data do.
        return replace(segment, data=segment.data - np.dot(blinks[:, None], share.astype(data.dtype)[None]).T)

    def _learn(self, coarse: Floats, usable: Bools) -> None:
        found = _blink_map(coarse, self._witnesses & usable, self._at_eyes & usable, self._is_eeg)
        if found is not None:
            self._maps = (*self._maps, found)[-_MAPS_KEPT:]
            self._map = _usual_map(self._maps, self._witnesses, 1 if self._at_eyes.any() else _ALIKE_WITHOUT_EYES)
            if self._map is not None:
                source = "the EEG and EOG" if len(self._eog) else "the EEG"
                self.phrases = [f"subtraction of blinks, read from {source} by the median map of earlier blinks"]
        elif coarse.shape[1] > 2:
            rest = regress_out(coarse[self._witnesses].astype(float), np.arange(coarse.shape[1], dtype=float))
            covariance = rest @ rest.T
            self._quiet_epochs += 1
            # Each epoch has an equal say, so that one with an artefact cannot spoil the rest.
            change = covariance / max(np.trace(covariance), 1e-30) - self._noise
            self._noise = self._noise + change / min(self._quiet_epochs, _NOISE_MEMORY)

    def _filter(self, blink: Floats, witnesses: Bools) -> Floats:
        """Weights over all rows that give 1 for the blink's map, with the least variance between blinks."""
        among = witnesses[self._witnesses]
        noise = self._noise[np.ix_(among, among)]
        ridge = (_SHRINKAGE + 1 / (1 + self._quiet_epochs)) * np.median(np.diag(noise))
        weights = np.zeros(len(blink))
        weights[witnesses] = np.linalg.solve(noise + (ridge or 1.0) * np.eye(len(noise)), blink[witnesses])
        return np.asarray(weights / (weights @ blink))
