"""The engine on trial tables, which hold answers and no signal."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.subject_codes import one_spelling
from rtmsi.engine.accumulator import Accumulator
from rtmsi.engine.alerts import Alert, Alerts
from rtmsi.engine.quality.unused_options import no_effect
from rtmsi.engine.running import Start
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answer, Answers
from rtmsi.errors import RtmsiError
from rtmsi.inputs.numbered_files import whose_files
from rtmsi.inputs.recordings import refuse_repeats
from rtmsi.inputs.simulated import is_simulated_table, refuse_mixing
from rtmsi.inputs.subjects import doubtful_names, task_in_name, told_apart
from rtmsi.inputs.tables.resumed import without_repeated_trials
from rtmsi.inputs.tables.trials import TableTrial, TrialTable, read_trials
from rtmsi.offline.copies import Content, in_ms, refuse_copies
from rtmsi.options import TableOptions

TrialsByFile = dict[Path, list[TableTrial]]


def read_tables(paths: Sequence[Path], options: TableOptions) -> list[TrialTable]:
    refuse_repeats(paths)
    tables = without_repeated_trials([read_trials(path, options) for path in paths])
    return with_owners(tables, options.files_are, by_file=False)


def with_owners(tables: Sequence[TrialTable], files_are: str | None, by_file: bool) -> list[TrialTable]:
    """Settle whose the tables are that have only their names to tell. Unless `by_file`, nameless ones are pooled."""
    by_name = {table.path: table.trials[0].subject for table in tables if table.is_named_by_file}
    nameless = {table.path: table.path.stem for table in tables if not table.trials[0].subject}
    as_runs = whose_files(nameless, "runs")
    is_of_several = len(set(as_runs.values())) > 1 and as_runs != nameless
    if by_file or is_of_several:
        by_name |= nameless
    owners = whose_files(by_name, files_are)

    def with_owner(table: TrialTable) -> TrialTable:
        owner = owners.get(table.path)
        if not owner or (owner == by_name[table.path] and not is_of_several):
            return table
        return table._replace(trials=[trial._replace(subject=owner) for trial in table.trials], is_named_by_file=False)

    return [with_owner(table) for table in tables]


def by_person(tables: Sequence[TrialTable], by_file: bool) -> dict[str, TrialsByFile]:
    """Rows that name no subject are pooled, unless `by_file` or their files differ by folder."""
    people: dict[str, TrialsByFile] = {}
    folders = told_apart([table.path for table in tables])
    spelling = one_spelling(trial.subject for table in tables for trial in table.trials)
    for table in tables:
        for trial in table.trials:
            subject = spelling[trial.subject] or folders.get(table.path, table.path.stem if by_file else "")
            people.setdefault(subject, {}).setdefault(table.path, []).append(trial)
    return people


def table_contents(subject: str, files: TrialsByFile) -> Iterator[Content]:
    for path, trials in files.items():
        source = f"{path} (subject {subject})" if trials[0].subject else str(path)
        yield Content(source, in_ms(trial.rt for trial in trials))


def _ask_about_merged_labels(files: TrialsByFile) -> None:
    """AV and VA may be one condition spelt twice, or two orders of the stimuli."""
    labels: dict[str, dict[str, str]] = {}
    for path, trials in files.items():
        for trial in trials:
            if trial.label:
                spellings = labels.setdefault(trial.condition, {})
                spellings.setdefault("".join(filter(str.isalnum, trial.label.casefold())), trial.label)
                if len(spellings) > 1:
                    first, second = spellings.values()
                    raise RtmsiError(
                        f"{path}: both '{first}' and '{second}' would count as {trial.condition}. If they are one "
                        f"condition, add --event '{second}={trial.condition}' --event '{first}={trial.condition}'. If "
                        f"not, give one a name of its own, like --event '{second}=other'."
                    )


def _refuse_means(people: Mapping[str, TrialsByFile]) -> None:
    counts = [Counter(trial.condition for own in files.values() for trial in own) for files in people.values()]
    if len(people) > 1 and all(set(count.values()) == {1} for count in counts):
        raise RtmsiError(
            f"{next(iter(next(iter(people.values()))))}: each person has one RT in each condition, so this is no trial "
            "table, but perhaps their means. A race is between whole distributions: give a row for each trial."
        )


def task_warnings(tasks: Mapping[Path, str]) -> list[Alert]:
    names = sorted(set(tasks.values()) - {""})
    # BIDS drops the hyphens of a task's name.
    if len({"".join(filter(str.isalnum, name)) for name in names}) < 2:
        return []
    message = (
        f"These files are of the tasks {', '.join(names)}, and are taken together. If they differ, give one at a time."
    )
    return [Alert("stimuli_differ", message)]


def _unused_names(tables: Sequence[TrialTable], options: TableOptions) -> Iterator[Alert]:
    used = {flag for table in tables for flag in table.used_options}
    wanted = [*(f"--event {marker}" for marker in options.events), *(f"--pool {name}" for name in options.pool)]
    yield from no_effect([flag for flag in wanted if flag not in used], "no table has such a name")


def table_warnings(tables: Sequence[TrialTable], options: TableOptions, by_file: bool = False) -> list[Alert]:
    found = [Alert(code, message) for table in tables for code, message in table.warnings.items()]
    folders = told_apart([table.path for table in tables])
    nameless = [table.path.name for table in tables if not table.trials[0].subject and table.path not in folders]
    if len(nameless) > 1 and not by_file:
        message = f"{', '.join(nameless)} name no subject, so they count as one person's. For several, use rtmsi group."
        found.append(Alert("pooled_files", message))
    by_name = {table.path: "" for table in tables if table.is_named_by_file and not options.files_are}
    found += [Alert("subject_assumed", message) for message in doubtful_names(by_name)]
    return [
        *found,
        *task_warnings({table.path: task_in_name(table.path) for table in tables}),
        *_unused_names(tables, options),
    ]


def _answer(path: Path, trial: TableTrial, paradigm: Paradigm | None) -> Answer:
    """A paradigm knows its own conditions' names, which key means which answer, and which answer is correct."""
    condition = trial.label if paradigm and trial.label in paradigm.conditions else trial.condition
    choice, correct = trial.choice, trial.correct
    if paradigm and paradigm.response.keys and choice is not None:
        known = paradigm.response.keys
        choice = choice if choice in known else paradigm.response.answer_of(choice)
        if choice is None and math.isfinite(trial.rt):
            raise RtmsiError(
                f"{path}: the answer '{trial.choice}' is none of the paradigm's ({', '.join(known)}), nor one of their "
                "keys. Add it to response.keys, or leave such rows out with --keep."
            )
        wanted = paradigm.conditions[condition].correct if condition in paradigm.conditions else ""
        if correct is None and wanted and choice:
            correct = choice == wanted
    return Answer(condition, trial.rt, trial.wanted, choice, correct, values=trial.values, onset=trial.onset)


def process_tables(
    tables: Sequence[TrialTable],
    plan: AnalysisPlan,
    starts: Sequence[Start],
    by_file: bool = False,
    was_reordered: bool = False,
) -> list[Totals]:
    """One for each person."""
    refuse_mixing({table.path: is_simulated_table(table.path) for table in tables})
    people = by_person(tables, by_file)
    found = []
    _refuse_means(people)
    refuse_copies([content for subject, files in people.items() for content in table_contents(subject, files)])
    for subject, files in people.items():
        _ask_about_merged_labels(files)
        answers = Answers(subject, plan.rt_window, plan.trim, was_reordered)
        person = Accumulator(plan, None, answers, Alerts(), starts)
        for path, trials in files.items():
            for trial in trials:
                person.answer(_answer(path, trial, plan.paradigm))
        found.append(person.totals())
    return found
