"""A study as its file describes it. Every path in it counts from that file's folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rtmsi.design.loading.paradigm_file import analysis_files
from rtmsi.design.rig.model import SIMULATED
from rtmsi.design.study import Step, StudyFile, StudySettings
from rtmsi.design.toml_files import FileKind, read_toml, shipped, validate
from rtmsi.errors import RtmsiError, choices


class SessionPart(NamedTuple):
    """One paradigm of a session."""

    name: str  # as its recordings know it
    path: Path
    description: str
    analyses: tuple[Path, ...]  # the user's own
    is_blind: bool
    questions: tuple[str, ...]  # the names of those that it declares


class SessionStep(NamedTuple):
    """A paradigm at its place in a session."""

    part: SessionPart
    arm: str | None  # None if everyone runs it


@dataclass(frozen=True)
class Study:
    path: Path
    settings: StudySettings
    sessions: dict[str, tuple[SessionStep, ...]]  # those that everyone is to come for, by their names: 1, 2 and so on

    @property
    def parts(self) -> list[SessionPart]:
        """Each paradigm once, in the order in which they are last run. The study's outcome thus comes last."""
        parts: list[SessionPart] = []
        for steps in self.sessions.values():
            for step in steps:
                if step.part in parts:
                    parts.remove(step.part)
                parts.append(step.part)
        return parts

    def steps_of(self, session: str) -> tuple[SessionStep, ...]:
        """Return the steps of a session. One beyond those that are planned repeats the last."""
        last_steps = list(self.sessions.values())[-1]
        return self.sessions.get(session, last_steps)

    def parts_of(self, session: str, arm: str | None) -> list[SessionPart]:
        """Return the paradigms that a person of this arm runs in a session. Without an arm, those that all run."""
        return [step.part for step in self.steps_of(session) if step.arm in (None, arm)]

    def parts_of_arm(self, arm: str | None) -> list[SessionPart]:
        """Return the paradigms that a person of this arm runs in any session."""
        return [part for session in self.sessions for part in self.parts_of(session, arm)]

    @property
    def data(self) -> Path:
        return _data_folder(self.path, self.settings)

    @property
    def bids(self) -> Path:
        return self.path.parent / "bids"

    @property
    def paradigms(self) -> list[str]:
        return [part.name for part in self.parts]

    def part_named(self, name: object) -> SessionPart | None:
        return next((part for part in self.parts if part.name == name), None)

    @property
    def is_blind(self) -> bool:
        """Whether the study, or any of its paradigms, hides effects."""
        return self.settings.blind or any(part.is_blind for part in self.parts)

    @property
    def has_real_booth(self) -> bool:
        return self.settings.rig not in (None, SIMULATED)

    def rig(self) -> str:
        """Return the rig as --rig takes it. A study needs one only to run."""
        name = self.settings.rig
        if not name:
            raise RtmsiError(f'{self.path.name} names no rig. To run it, add rig = "booth.toml", or "{SIMULATED}".')
        return name if name == SIMULATED else str(_locate("rig", name, self.path))


def _data_folder(path: Path, settings: StudySettings) -> Path:
    folder = Path(settings.data.replace("\\", "/"))  # the study may have been written on Windows
    return path.parent / folder.expanduser()


def data_folder_of(path: Path) -> Path:
    """Return the data folder that a study's file names, without reading its paradigms."""
    settings = validate(StudyFile, read_toml(path), path).study
    return _data_folder(path, settings)


def _locate(kind: FileKind, name: str, study: Path) -> Path:
    """Return the file of this name beside the study, with or without .toml, or else the shipped one."""
    path = study.parent / name.replace("\\", "/")
    for candidate in (path, path.with_name(f"{path.name}.toml")):
        if candidate.is_file():
            return candidate
    shipped_files = shipped(kind)
    if name not in shipped_files:
        suggestion = choices(name, shipped_files)
        raise RtmsiError(f"{study}: '{name}' is neither a file beside it nor a shipped {kind}. {suggestion}")
    return shipped_files[name]


def _read_part(path: Path) -> SessionPart:
    """Read what a study needs of a paradigm. Its stimuli's files stay unread, since an analysis may lack them."""
    tables = read_toml(path)
    if not isinstance(tables.get("name"), str):
        raise RtmsiError(f"{path} has no name, so it is no paradigm. Check the study's session.")
    questions = tables.get("questions")
    return SessionPart(
        name=tables["name"],
        path=path,
        description=str(tables.get("description", "")),
        analyses=tuple(analysis_files(tables, path.parent)),
        is_blind=tables.get("blind") is True,
        questions=tuple(questions) if isinstance(questions, dict) else (),
    )


def _read_steps(steps: Sequence[Step], study_path: Path) -> tuple[SessionStep, ...]:
    names_and_arms: list[tuple[str, str | None]] = []
    for step in steps:
        if isinstance(step, str):
            names_and_arms.append((step, None))
        else:
            for arm_name, names in step.items():
                names_and_arms += [(name, arm_name) for name in names]
    session_steps = []
    for name, arm in names_and_arms:
        part = _read_part(_locate("paradigm", name, study_path))
        session_steps.append(SessionStep(part, arm))
    return tuple(session_steps)


def _check_paradigm_names(study: Study) -> None:
    """Refuse two files with one name, and a paradigm that someone would run twice in a session."""
    lists_of_names = [study.paradigms]
    for session in study.sessions:
        for arm in (None, *study.settings.arms):
            lists_of_names.append([part.name for part in study.parts_of(session, arm)])
    for names in lists_of_names:
        for name in names:
            if names.count(name) > 1:
                raise RtmsiError(
                    f"{study.path}: two paradigms of the session are named {name}, so their runs could not be told "
                    "apart. Give each its own file and name."
                )


def load_study(path: Path) -> Study:
    tables = read_toml(path)
    if "study" not in tables:
        raise RtmsiError(f"{path} has no [study] table, so it is no study. rtmsi new study writes one to start from.")
    settings = validate(StudyFile, tables, path).study
    path = path.absolute()
    sessions = {}
    for number, steps in enumerate(settings.steps_by_session, start=1):
        sessions[str(number)] = _read_steps(steps, path)
    study = Study(path, settings, sessions)
    _check_paradigm_names(study)
    return study


def study_among(paths: Sequence[Path]) -> Study | None:
    """Return the study that a command was given in place of recordings, if it was given one."""
    toml_files = [path for path in paths if path.suffix.lower() == ".toml"]
    if not toml_files:
        return None
    if len(paths) > 1:
        raise RtmsiError(
            f"{toml_files[0]} is no recording. Give one study's file alone, or only recordings and tables."
        )
    return load_study(toml_files[0])


def study_named(name: str | Path) -> Study | None:
    """Return the study that a command was given in place of a paradigm, if it was given one."""
    path = Path(name)
    if path.is_file() and "study" in read_toml(path):
        return load_study(path)
    return None
