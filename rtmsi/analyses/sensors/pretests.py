"""The recordings that select a person's sensors: rtmsi's own, or as PARADIGM=FILE another program's."""

import glob
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtmsi.analyses.sensors.selection import select_sensors
from rtmsi.analyses.steady_state import running
from rtmsi.analysis_plan.model import plan_for
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.engine.core import Engine
from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import some
from rtmsi.inputs.choice import Inputs
from rtmsi.inputs.subjects import subject_in_name
from rtmsi.offline.recordings import process_recordings
from rtmsi.options import Options


class Pretest(NamedTuple):
    path: Path
    paradigm: str | None  # None if the recording holds its own


def _pretests(given: Sequence[Path]) -> list[Pretest]:
    """No shell expands a wildcard after PARADIGM=, so that is done here."""
    found = []
    for text in map(str, given):
        paradigm, is_named, file = ("", "", text) if Path(text).exists() else text.partition("=")
        file = file if is_named else text
        paths = [file] if Path(file).exists() else sorted(glob.glob(file)) or [file]  # noqa: PTH207
        found += [Pretest(Path(path), paradigm if is_named else None) for path in paths]
    return found


def _steady_state_engine(inputs: Inputs, options: Options) -> Engine:
    return Engine(inputs, plan_for(inputs, options), [running.start])


def _options_for(pretest: Pretest, main: Options) -> Options:
    """Another program's pretest was recorded as its main run was."""
    if not pretest.paradigm:
        return Options()
    conditions = load_paradigm(pretest.paradigm).conditions
    events = {marker: name for marker, name in main.events.items() if name in conditions}
    same = {name: getattr(main, name) for name in ("stream", "markers", "unit", "mains", "reference", "cleaning")}
    return Options(paradigm=pretest.paradigm, events=events, **same)


def _groups(pretests: Sequence[Pretest], main: Options) -> dict[str, tuple[str, ...]]:
    groups: dict[str, tuple[str, ...]] = {}
    for pretest in pretests:
        totals = process_recordings([pretest.path], _options_for(pretest, main), _steady_state_engine).totals
        rows = select_sensors(totals)
        if not totals.plan.paradigm:
            raise RtmsiError(
                f"{pretest.path} holds no paradigm. Name it, like --pretest auditory-pretest={pretest.path}."
            )
        if not rows:
            raise RtmsiError(
                f"{pretest.path} selects no sensors. A pretest needs kept trials, and channels with positions."
            )
        groups |= {row.group: tuple(row.channels) for row in rows}
    return groups


def pretest_groups(paths: Sequence[Path]) -> dict[str, tuple[str, ...]]:
    return _groups(_pretests(paths), Options())


def with_pretest_groups(options: Options) -> Options:
    """The pretests are read only once."""
    if options.sensor_groups or not options.pretests:
        return options
    return replace(options, sensor_groups=_groups(_pretests(options.pretests), options))


def options_of_each(options: Options, subjects: Collection[str]) -> tuple[dict[str, Options], list[Alert]]:
    """Each person gets the pretests whose names hold theirs. If none names anyone here, all serve everyone."""
    pretests = _pretests(options.pretests)
    own = {subject: [one for one in pretests if subject_in_name(one.path) == subject] for subject in subjects}
    if not any(own.values()):
        message = "No pretest is named after one of these people, so the same sensors serve for all."
        return dict.fromkeys(subjects, with_pretest_groups(options)), [Alert("pretest_unmatched", message)] * bool(
            pretests
        )

    warnings = []
    lacking = [subject for subject in subjects if not own[subject]]
    if lacking:
        warnings.append(
            Alert("pretest_unmatched", f"No pretest is named after {some(lacking)}, who get whole regions.")
        )
    unused = [str(one.path) for one in pretests if subject_in_name(one.path) not in subjects]
    if unused:
        warnings.append(Alert("pretest_unmatched", f"Nobody here owns the pretests {some(unused)}."))
    each = {
        subject: replace(options, pretests=(), sensor_groups=_groups(own[subject], options)) for subject in subjects
    }
    return each, warnings
