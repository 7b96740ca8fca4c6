"""Takes out of MEG what its reference sensors predict."""

from pydantic import Field

from rtmsi.cleaning.step import ChannelSet, Cleaner, Segment, Step, lacks_values
from rtmsi.stats.time_shift_pca import TimeShiftPca


class MegNoise(Step):
    reference_shifts: int | None = Field(None, ge=0, le=200)  # time-shift PCA, in samples each way

    def start(self, channels: ChannelSet) -> Cleaner | None:
        if self.reference_shifts is None or not len(channels.columns("ref")):
            return None
        return _Regression(self.reference_shifts, channels) if channels.rows_are("mag", "grad").any() else None


class _Regression(Cleaner):
    stage = "first"

    def __init__(self, shifts: int, channels: ChannelSet) -> None:
        self.phrases = [f"time-shift PCA on the reference sensors (±{shifts} samples)"]
        self._pca = TimeShiftPca(shifts)
        self._meg = channels.rows_are("mag", "grad")
        self._references = channels.columns("ref")

    def clean(self, segment: Segment, learn: bool) -> Segment:
        references = segment.read(self._references)
        if not lacks_values(references).any():
            cleaned = self._pca.clean(segment.data[self._meg], references, learn)
            segment.data[self._meg] = cleaned * segment.valid[self._meg, None]
        return segment
