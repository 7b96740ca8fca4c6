"""A data folder belongs to one study, or two people with one code would become one."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import tomli_w

from rtmsi.design.toml_files import read_toml, validate
from rtmsi.errors import RtmsiError
from rtmsi.export.dataset import read_listing
from rtmsi.private import write_private
from rtmsi.settings import Format, Settings
from rtmsi.study.model import Study, data_folder_of

OWNER_FILE = ".study.toml"


class Owner(Settings):
    """The study that a data folder belongs to, as the folder's hidden file names it."""

    format: Format = 1
    id: str  # it outlasts a new name or file, and the study's BIDS dataset bears it too
    name: str
    file: str  # counted from the data folder, so that both can move together


def _as_owner(study: Study) -> Owner:
    path = study.path.resolve()
    try:
        file = Path(os.path.relpath(path, study.data.resolve()))
    except ValueError:  # on another drive
        file = path
    first_known_as = ascii((study.settings.name, path.name, path.parent.name))
    study_id = hashlib.sha256(first_known_as.encode()).hexdigest()[:16]
    return Owner(id=study_id, name=study.settings.name, file=file.as_posix())


def _read_owner(folder: Path) -> Owner | None:
    path = folder / OWNER_FILE
    if not path.exists():
        return None
    try:
        return validate(Owner, read_toml(path), path)
    except RtmsiError as error:
        raise RtmsiError(
            f"{error}\nThat file only says which study the folder belongs to, and may be deleted."
        ) from None


def _uses_folder(study_file: Path, folder: Path) -> bool:
    try:
        return data_folder_of(study_file).resolve() == folder
    except RtmsiError:
        return False


def study_file_of(folder: Path) -> Path | None:
    """Return the file of the study whose data folder this is, if that file is still there."""
    owner = _read_owner(folder)
    if not owner:
        return None
    study_file = (folder / owner.file).resolve()
    return study_file if _uses_folder(study_file, folder.resolve()) else None


def _is_another_study(owner: Owner, study: Study) -> bool:
    """Return whether a folder's owner is another study than this one.

    A study stays the same if it changes its name, or if it changes its file and the earlier one gives up the data.
    """
    folder = study.data.resolve()
    owners_file = (folder / owner.file).resolve()
    if owners_file.exists() and owners_file.samefile(study.path):
        return False
    return _uses_folder(owners_file, folder) or owner.name != study.settings.name


def check_owner(study: Study) -> Owner:
    """Return the study as the owner of its data folder. Raises an error if that is another study's."""
    stored = _read_owner(study.data)
    owner = _as_owner(study)
    if not stored:
        return owner
    if _is_another_study(stored, study):
        raise RtmsiError(
            f"{study.data} belongs to the study '{stored.name}' ({Path(stored.file).name}), and two studies never "
            f"share a folder. Move {study.path.name} into a folder of its own, and give it data of its own. If it "
            f"takes that study's place, delete {study.data / OWNER_FILE}."
        )
    return owner.model_copy(update={"id": stored.id})


def claim_data(study: Study) -> Owner:
    """Mark the study's data folder as its own, if that exists and is no other study's."""
    owner = check_owner(study)
    if owner != _read_owner(study.data) and study.data.is_dir():
        content = tomli_w.dumps(owner.model_dump()).encode(errors="replace")
        with suppress(OSError):  # data that can only be read are in no danger
            write_private(study.data / OWNER_FILE, content)
    return owner


def has_dataset(study: Study) -> bool:
    """Return whether the folder `bids` beside the study holds this study's export."""
    with suppress(RtmsiError):
        listing = read_listing(study.bids)
        if listing and listing.parts:
            return listing.study == check_owner(study).id
    return False
