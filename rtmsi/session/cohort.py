"""Many people's recordings and tables, read in parallel."""

import os
import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from rtmsi.analyses import analyze_files, analyze_tables, keep_for_group, run_tests
from rtmsi.analyses.protocol import Advance, Person
from rtmsi.analyses.race.people import check_people
from rtmsi.design.options import Options
from rtmsi.design.toml_files import locate, shipped
from rtmsi.engine.alerts import Alert
from rtmsi.engine.offline import subject_of
from rtmsi.engine.plan import refuse_repeats
from rtmsi.engine.tables import table_warnings
from rtmsi.errors import RtmsiError
from rtmsi.session.cache import Cache, code_version, state_of_files, state_of_options
from rtmsi.session.workers import Workers, as_finished, on_cluster, on_this_computer
from rtmsi.streams.protocol import read_session
from rtmsi.streams.recordings import files_of, open_recording, recordings_in, subject_in_name, told_apart
from rtmsi.streams.tables.options import TableOptions
from rtmsi.streams.tables.trials import RowCount, TrialTable, read_trials
from rtmsi.views.json_result import result, table_result
from rtmsi.views.monitor_state import MonitorState

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".dat", ".log", ".json")


@dataclass(frozen=True)
class Computing:
    jobs: int | None  # people at a time, on this computer
    scheduler: str | None  # or else the address of a cluster
    cache: Cache
    advance: Advance
    say: Callable[[str], None]

    def workers(self, people: int) -> AbstractContextManager[Workers]:
        return on_cluster(self.scheduler, self.say) if self.scheduler else on_this_computer(people, self.jobs)


class _Order(NamedTuple):
    """One person's work, with what a worker needs to tell that it would do the same as this computer."""

    subject: str
    paths: list[Path]
    options: Options
    sizes: dict[Path, int]  # of every file that it needs
    version: str


class _Unseen(NamedTuple):
    """Unlike a damaged file, this is no reason to go on without the person."""

    message: str


def _whose(path: Path, folder: str | None, cache: Cache) -> tuple[str, str]:
    """Whose recording this is, and of which paradigm."""
    name, state = ("whose", str(path.absolute())), (folder, str(path), state_of_files([path]))
    found: tuple[str, str] | None = cache.get(name, state)
    if not found:
        session = next((read_session(stream) for stream in open_recording(path).streams if stream.session), None)
        subject = folder if folder and not session and not subject_in_name(path) else subject_of(path, session)
        cache.put(name, state, found := (subject, session.paradigm.name if session else ""))
    return found


def _order(subject: str, paths: Sequence[Path], options: Options) -> _Order:
    """A worker starts in a folder of its own, so paths are given in full."""
    needed = [file.absolute() for path in paths for file in files_of(path)]
    if options.paradigm and (file := locate("paradigm", options.paradigm)) not in shipped("paradigm").values():
        options, needed = replace(options, paradigm=file.absolute()), [*needed, file.absolute()]
    sizes = {file: file.stat().st_size for file in needed}
    return _Order(subject, [path.absolute() for path in paths], options, sizes, code_version())


def _analyse(order: _Order, threads: int | None) -> Person | Alert | _Unseen:
    host = socket.gethostname()
    if order.version != code_version():
        return _Unseen(f"The worker on {host} has another version of rtmsi. Install the same one everywhere.")
    for file, size in order.sizes.items():
        if not os.access(file, os.R_OK) or file.stat().st_size < size:
            remedy = "Put it on storage that every worker has under the same path."
            return _Unseen(f"The worker on {host} cannot see {file}, or not all of it. {remedy}")
    try:
        snapshot = analyze_files(order.paths, order.options)
        snapshot.totals.answers.subject = order.subject
        state = MonitorState(snapshot, tests=run_tests(snapshot.totals, threads=threads))
    except RtmsiError as error:
        return Alert("unreadable_file", str(error))
    return Person(order.subject, result(state), keep_for_group(state.results))


def _analysed(runs: Mapping[str, list[Path]], options: Options, computing: Computing) -> Iterator[Person | Alert]:
    """From the cache where possible. Each new person is stored at once, so that an interruption loses nobody."""
    cache, settings, keys = computing.cache, state_of_options(options), {}
    for subject, paths in runs.items():
        key = (subject, [str(path.absolute()) for path in paths]), (settings, state_of_files(paths))
        if known := cache.get(*key):
            yield known
        else:
            keys[subject] = key
    if remembered := len(runs) - len(keys):
        computing.say(f"{remembered} of {len(runs)} people are unchanged since they were last analysed.")
    if not keys:
        return
    unseen = set()
    with computing.workers(len(keys)) as workers:
        futures = {
            workers.pool.submit(_analyse, _order(name, runs[name], options), workers.threads): name for name in keys
        }
        computing.advance("People", 0, len(futures))
        for done, future in enumerate(as_finished(futures, workers), 1):
            computing.advance("People", done, len(futures))
            if isinstance(found := future.result(), _Unseen):
                unseen.add(found.message)
                continue
            if isinstance(found, Person):
                cache.put(*keys[futures[future]], found)
            yield found
    if unseen:
        raise RtmsiError("\n".join(sorted(unseen)))


def _from_tables(
    tables: Sequence[TrialTable], options: Options, table: TableOptions, rt_window: tuple[float, float] | None
) -> Iterator[Person | Alert]:
    people = analyze_tables(tables, table, rt_window, options.paradigm, by_file=True)
    yield from table_warnings(tables, by_file=True) + check_people(people, [item.path for item in tables])
    for person in people:
        yield Person(person.totals.answers.subject, table_result([person], ()), keep_for_group(person))


def read_cohort(
    paths: Sequence[Path],
    options: Options,
    table: TableOptions,
    rt_window: tuple[float, float] | None,
    computing: Computing,
) -> tuple[list[Person], list[Alert], list[RowCount]]:
    """A person's runs are pooled. A file that cannot be used becomes a warning."""
    refuse_repeats(paths := recordings_in(paths))
    folders = told_apart(paths)
    problems: list[Alert] = []
    runs: dict[str, list[Path]] = {}
    tables, tasks = [], set()
    for done, path in enumerate(paths):
        computing.advance("Files", done, len(paths))
        try:
            if path.suffix.lower() in TABLES:
                tables.append(read_trials(path, table))
            else:
                subject, task = _whose(path, folders.get(path), computing.cache)
                runs.setdefault(subject, []).append(path)
                tasks.add(task)
        except RtmsiError as error:
            problems.append(Alert("unreadable_file", str(error)))
    if len(tasks - {""}) > 1:
        raise RtmsiError(f"These are runs of {', '.join(sorted(tasks - {''}))}. Give one paradigm's at a time.")

    found: dict[str, Person] = {}
    for each in _from_tables(tables, options, table, rt_window) if tables else ():
        if isinstance(each, Alert):
            problems.append(each)
        elif each.subject in runs:
            message = f"Subject {each.subject} has a recording too, so the table was not counted again."
            problems.append(Alert("counted_once", message))
        else:
            found[each.subject] = each
    for each in _analysed(runs, options, computing):
        if isinstance(each, Alert):
            problems.append(each)
        else:
            found[each.subject] = each
            problems += [Alert(**row) for row in each.json["warnings"] if row["code"] == "repeated_run"]
    if not found:
        raise RtmsiError("\n".join(["None of the files could be used.", *(problem.message for problem in problems)]))
    ordered = sorted(found, key=lambda subject: (len(subject), subject))
    problems.sort(key=lambda problem: problem.message)
    return [found[subject] for subject in ordered], problems, [item.rows for item in tables]
