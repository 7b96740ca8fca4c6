"""The provenance of a live run or a replay, whose recording has a checksum only once it is closed."""

from collections.abc import Sequence
from pathlib import Path

from rtmsi.options import Options
from rtmsi.provenance.checksums import Checksum, Checksums
from rtmsi.provenance.recipe import recipe_for
from rtmsi.provenance.record import ProvenanceRecord, make_record

_UNFINISHED = "the run had not been analysed to its end"
_NOT_RECORDED = "the streams were not recorded"


class LiveProvenance:
    """Its command is `rtmsi analyze`, which gives what the live engine gave."""

    def __init__(self, recordings: Sequence[Path], options: Options) -> None:
        self._options = options
        self._recordings = recordings
        self._checksums = Checksums()
        # The options' files are hashed now, as the run reads them. They may be edited before it ends.
        self._checksums.start(recipe_for("analyze", [], options).paths)
        recipe = recipe_for("analyze", recordings, options)
        self.unfinished = make_record(recipe, lambda _: Checksum(None, _UNFINISHED), reason=_UNFINISHED)

    def close(self, recordings: Sequence[Path]) -> None:
        """Begin to hash the closed recordings. One may have moved, since a disk was full."""
        self._recordings = recordings
        self._checksums.start(recipe_for("analyze", recordings).paths)

    def finish(self) -> ProvenanceRecord:
        """Wait for the checksums, and return the record."""
        reason = None if self._recordings else _NOT_RECORDED
        for recording in self._recordings:
            self._checksums.forget_if_changed(recording.absolute())  # a note may have been added to it
        recipe = recipe_for("analyze", self._recordings, self._options)
        return make_record(recipe, self._checksums.result, reason=reason)
