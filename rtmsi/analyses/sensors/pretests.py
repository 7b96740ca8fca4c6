"""The recordings that select a person's sensors: rtmsi's own, or as PARADIGM=FILE another program's."""

import glob
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtmsi.analyses.sensors.selection import select_sensors
from rtmsi.analyses.steady_state import running
from rtmsi.analysis_plan.presets import Presets, SensorGroups
from rtmsi.analysis_plan.resolve import plan_for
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


def pretest_groups(paths: Sequence[Path]) -> SensorGroups:
    """Return the groups of sensors that these pretests select."""
    return _select_groups(parse_pretests(paths), Options())


def with_pretest_groups(presets: Presets, options: Options) -> Presets:
    """Return the presets with the sensors that the options' pretests select. Those are read only once."""
    if presets.sensor_groups is not None:
        return presets
    return replace(presets, sensor_groups=_select_groups(parse_pretests(options.pretests), options))


def presets_of_each(
    subjects: Collection[str], presets: Presets, options: Options
) -> tuple[dict[str, Presets], list[Alert]]:
    """Return each person's presets, with the sensors of the pretests that are named after them, and any warnings.

    If no pretest is named after anyone here, all of them serve everyone.
    """
    pretests = parse_pretests(options.pretests)
    by_subject: dict[str, list[Pretest]] = {subject: [] for subject in subjects}
    unowned = []
    for pretest in pretests:
        owner = subject_in_name(pretest.path)
        if owner in by_subject:
            by_subject[owner].append(pretest)
        else:
            unowned.append(str(pretest.path))

    warnings = []
    if not any(by_subject.values()):
        if pretests:
            message = "No pretest is named after one of these people, so the same sensors serve for all."
            warnings.append(Alert("pretest_unmatched", message))
        return dict.fromkeys(subjects, with_pretest_groups(presets, options)), warnings

    lacking = [subject for subject in subjects if not by_subject[subject]]
    if lacking:
        message = f"No pretest is named after {some(lacking)}, who get whole regions."
        warnings.append(Alert("pretest_unmatched", message))
    if unowned:
        warnings.append(Alert("pretest_unmatched", f"Nobody here owns the pretests {some(unowned)}."))
    presets_by_subject = {}
    for subject in subjects:
        presets_by_subject[subject] = replace(presets, sensor_groups=_select_groups(by_subject[subject], options))
    return presets_by_subject, warnings


def parse_pretests(arguments: Sequence[Path]) -> list[Pretest]:
    """Return the pretests that the values of --pretest name, each FILE or PARADIGM=FILE."""
    pretests = []
    for argument in arguments:
        paradigm = None
        file = str(argument)
        if "=" in file and not Path(file).exists():
            paradigm, _, file = file.partition("=")
        pretests += [Pretest(path, paradigm) for path in _expand_wildcards(file)]
    return pretests


def _expand_wildcards(file: str) -> list[Path]:
    """Return the files that match, since no shell expands a wildcard after PARADIGM=."""
    if Path(file).exists():
        return [Path(file)]
    matches = sorted(glob.glob(file))  # noqa: PTH207
    return [Path(match) for match in matches or [file]]


def _select_groups(pretests: Sequence[Pretest], main_options: Options) -> SensorGroups:
    groups: dict[str, tuple[str, ...]] = {}
    for pretest in pretests:
        options = _options_for(pretest, main_options)
        totals = process_recordings([pretest.path], options, _steady_state_engine).totals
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


def _options_for(pretest: Pretest, main_options: Options) -> Options:
    """Return the options to analyse a pretest by. Another program's was recorded as its main run was."""
    if not pretest.paradigm:
        return Options()
    conditions = load_paradigm(pretest.paradigm).conditions
    return Options(
        paradigm=pretest.paradigm,
        events={marker: name for marker, name in main_options.events.items() if name in conditions},
        stream=main_options.stream,
        markers=main_options.markers,
        unit=main_options.unit,
        mains=main_options.mains,
        reference=main_options.reference,
        cleaning=main_options.cleaning,
    )


def _steady_state_engine(inputs: Inputs, options: Options) -> Engine:
    return Engine(inputs, plan_for(inputs, options), [running.start])
