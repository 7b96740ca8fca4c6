"""Many people's recordings and tables, read in parallel."""

import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from pathlib import Path

from rtmsi.analyses import analyze_files, analyze_tables, keep_for_group, run_tests
from rtmsi.analyses.protocol import Advance, Person
from rtmsi.analyses.race.people import check_people
from rtmsi.design.options import Options
from rtmsi.engine.alerts import Alert
from rtmsi.engine.offline import subject_of
from rtmsi.engine.plan import refuse_repeats
from rtmsi.engine.tables import table_warnings
from rtmsi.errors import RtmsiError
from rtmsi.streams.protocol import read_session
from rtmsi.streams.recordings import open_recording, recordings_in, subject_in_name, told_apart
from rtmsi.streams.tables.options import TableOptions
from rtmsi.streams.tables.trials import RowCount, read_trials
from rtmsi.views.json_result import result, table_result
from rtmsi.views.monitor_state import MonitorState

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".dat", ".log", ".json")
_MOST_WORKERS = 61  # Windows can wait for no more


def _subject(path: Path, folder: str | None) -> tuple[str, str]:
    """Whose recording this is, and of which paradigm."""
    session = next((read_session(stream) for stream in open_recording(path).streams if stream.session), None)
    subject = folder if folder and not session and not subject_in_name(path) else subject_of(path, session)
    return subject, session.paradigm.name if session else ""


def _analyse(subject: str, paths: list[Path], options: Options) -> Person:
    snapshot = analyze_files(paths, options)
    snapshot.totals.answers.subject = subject
    state = MonitorState(snapshot, tests=run_tests(snapshot.totals))
    return Person(subject, result(state), keep_for_group(state.results))


def read_cohort(
    paths: Sequence[Path],
    options: Options,
    table: TableOptions,
    rt_window: tuple[float, float] | None,
    jobs: int | None,
    advance: Advance,
) -> tuple[list[Person], list[Alert], list[RowCount]]:
    """A person's runs are pooled. A file that cannot be used becomes a warning."""
    refuse_repeats(paths := recordings_in(paths))
    folders = told_apart(paths)
    problems: list[Alert] = []
    runs: dict[str, list[Path]] = {}
    tables, tasks = [], set()
    for path in paths:
        try:
            if path.suffix.lower() in TABLES:
                tables.append(read_trials(path, table))
            else:
                subject, task = _subject(path, folders.get(path))
                runs.setdefault(subject, []).append(path)
                tasks.add(task)
        except RtmsiError as error:
            problems.append(Alert("unreadable_file", str(error)))
    if len(tasks - {""}) > 1:
        raise RtmsiError(f"These are runs of {', '.join(sorted(tasks - {''}))}. Give one paradigm's at a time.")

    found: dict[str, Person] = {}
    workers = max(min(jobs or os.cpu_count() or 1, len(runs), _MOST_WORKERS), 1)
    # One at a time needs no further process, which takes a second to start.
    pool = ThreadPoolExecutor(1) if jobs == 1 else ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    with pool:
        futures = {pool.submit(_analyse, subject, own, options): subject for subject, own in runs.items()}
        if tables:
            people = analyze_tables(tables, table, rt_window, options.paradigm, by_file=True)
            problems += table_warnings(tables, by_file=True) + check_people(people, [item.path for item in tables])
            for person in people:
                subject = person.totals.answers.subject
                if subject in runs:
                    message = f"Subject {subject} has a recording too, so the table was not counted again."
                    problems.append(Alert("counted_once", message))
                else:
                    found[subject] = Person(subject, table_result([person], ()), keep_for_group(person))
        advance("People", 0, len(futures))
        for done, future in enumerate(as_completed(futures), 1):
            advance("People", done, len(futures))
            try:
                found[futures[future]] = each = future.result()
                problems += [Alert(**row) for row in each.json["warnings"] if row["code"] == "repeated_run"]
            except RtmsiError as error:
                problems.append(Alert("unreadable_file", str(error)))
    if not found:
        raise RtmsiError("\n".join(["None of the files could be used.", *(problem.message for problem in problems)]))
    ordered = sorted(found, key=lambda subject: (len(subject), subject))
    problems.sort(key=lambda problem: problem.message)
    return [found[subject] for subject in ordered], problems, [item.rows for item in tables]
