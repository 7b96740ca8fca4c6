"""Adds single recordings to a BIDS dataset that belongs to no study."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.export import names
from rtmsi.export.bids_run import write_run
from rtmsi.export.dataset import LISTING
from rtmsi.export.description import describe_dataset
from rtmsi.export.participants import notes_written, write_visit
from rtmsi.export.sharing import FIT_TO_PUBLISH, Answers, Sharing
from rtmsi.inputs.opening import open_inputs
from rtmsi.inputs.recordings import open_recording
from rtmsi.inputs.simulated import is_simulated_dataset, is_simulated_recording, refuse_mixing
from rtmsi.options import Options


def _holds_simulated_people(root: Path) -> bool:
    """Return whether a dataset is simulated. One of the first release says so only in its copies of the recordings."""
    copy = next(root.glob("sourcedata/sub-*/**/*.xdf"), None)
    return is_simulated_dataset(root) or bool(copy and is_simulated_recording(open_recording(copy)))


class AlreadyExported(RtmsiError):
    """The dataset holds this very recording, as it would be written now."""


def write_bids(
    path: Path,
    root: Path,
    options: Options,
    entities: Mapping[str, str | None],
    sharing: Sharing = FIT_TO_PUBLISH,
    noted: tuple[Answers, Sequence[str]] = ({}, ()),
) -> tuple[Path, list[Alert]]:
    """Add a recording to a dataset, with as much of the `noted` details and notes as is shared."""
    if (root / LISTING).exists():
        raise RtmsiError(f"{root} is a study's dataset, which only that study's export writes. Give another --out.")
    is_simulated = is_simulated_recording(open_inputs(path, options).recording)
    if (root / "dataset_description.json").exists() and any(root.glob("sub-*")):
        refuse_mixing({path: is_simulated, root: _holds_simulated_people(root)})
    run = write_run(path, root, options, entities, sharing)
    describe_dataset(root, root.name, is_simulated)
    details, notes = noted
    notes = [*notes_written(root, run.subject, run.session), *map(names.for_table, sharing.notes(notes))]
    write_visit(root, run.subject, run.session, sharing.details(details), list(dict.fromkeys(notes)))
    if not run.is_new:
        raise AlreadyExported(f"{root} holds {path.name} already, and it is never overwritten.")
    return run.folder, run.alerts
