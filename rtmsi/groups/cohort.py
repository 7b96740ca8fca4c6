"""Many people's recordings and tables, read in parallel."""

import os
import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from rtmsi.analyses import analyses_of, analyze_files, analyze_tables, keep_for_group, run_tests
from rtmsi.analyses.plugins import own_files, with_plugins
from rtmsi.analyses.plugins.files import source_of
from rtmsi.analyses.protocol import Advance, Analysis, Person, PersonRow
from rtmsi.analyses.race.people import check_conditions, person_warnings
from rtmsi.analyses.sensors.pretests import options_of_each
from rtmsi.analysis_plan.model import AnalysisPlan, make_plan
from rtmsi.design.differences import as_presented
from rtmsi.design.loading.paradigm_file import analysis_files, tables_of
from rtmsi.design.subject_codes import is_same_subject
from rtmsi.design.toml_files import shipped
from rtmsi.engine.alerts import Alert
from rtmsi.engine.quality.unused_options import no_effect
from rtmsi.errors import NeedsAnswer, PluginError, RtmsiError
from rtmsi.groups.cache import Cache, code_version, files_of_options, loaded_modules, state_of_files, state_of_options
from rtmsi.groups.people import Member, person_row, warnings_of_each, with_subjects
from rtmsi.groups.personal import with_personal_of, without_personal
from rtmsi.groups.roster import Roster, make_roster
from rtmsi.groups.workers import Workers, as_finished, on_cluster, on_this_computer
from rtmsi.inputs.recordings import files_of
from rtmsi.inputs.simulated import is_simulated_table, refuse_mixing
from rtmsi.inputs.tables.trials import RowCount, TrialTable
from rtmsi.offline.copies import CopyError, contents_of, find_copies, refuse_copies
from rtmsi.offline.tables import by_person, table_contents, table_warnings
from rtmsi.options import OF_TABLES_ALONE, Options, TableOptions
from rtmsi.views.json_result import result, table_result
from rtmsi.views.methods import Described, describe
from rtmsi.views.monitor_state import MonitorState

_OF_RECORDINGS_ALONE = [name for name in Options.declared() if name not in (*TableOptions.declared(), "analyses")]


@dataclass(frozen=True)
class Computing:
    jobs: int | None  # people at a time, on this computer
    scheduler: str | None  # or else the address of a cluster
    cache: Cache
    advance: Advance
    say: Callable[[str], None]

    def workers(self, people: int) -> AbstractContextManager[Workers]:
        return on_cluster(self.scheduler, self.say) if self.scheduler else on_this_computer(people, self.jobs)


@dataclass(frozen=True)
class Cohort:
    people: list[Person]  # those who count
    rows: list[PersonRow]  # of everyone
    warnings: list[Alert]
    tables: list[RowCount]
    analyses: list[Analysis]
    described: dict[str, Described]  # by subject


@dataclass(frozen=True)
class Everyone:
    """All who could be analysed, before anyone is left out."""

    members: dict[str, Member]  # by subject, in order
    unreadable: list[tuple[str, str]]  # whose file it seems to be, and why
    tables: list[TrialTable]
    warnings: list[Alert]
    analyses: list[Analysis]


class _Order(NamedTuple):
    """One person's work, with what a worker needs to tell that it would do the same as this computer."""

    subject: str
    paths: list[Path]
    options: Options
    sizes: dict[Path, int]  # of every file that it needs
    version: str
    own_code: dict[Path, bytes]  # the files of the user's own analyses


class _Failure(NamedTuple):
    message: str
    ends_the_group: bool  # a damaged file leaves only its person out


def _order(subject: str, paths: Sequence[Path], options: Options, own_code: dict[Path, bytes]) -> _Order:
    """A worker starts in a folder of its own, so paths are given in full."""
    needed = [file.absolute() for path in paths for file in files_of(path)]
    files = {name: file.absolute() for name, file in files_of_options(options).items()}
    own: dict[str, Any] = {name: file for name, file in files.items() if file not in shipped("paradigm").values()}
    needed += own.values()
    objects = [item for item in options.analyses if not isinstance(item, Path)]
    options = replace(options, **own, analyses=(*own_code, *objects))
    sizes = {file: file.stat().st_size for file in (*needed, *own_code)}
    return _Order(subject, [path.absolute() for path in paths], options, sizes, code_version(), own_code)


def _analyse(order: _Order, threads: int | None) -> Member | _Failure:
    host = socket.gethostname()
    if order.version != code_version():
        return _Failure(f"The worker on {host} has another version of rtmsi. Install the same one everywhere.", True)
    for file, size in order.sizes.items():
        if not os.access(file, os.R_OK) or file.stat().st_size < size:
            remedy = "Put it on storage that every worker has under the same path."
            return _Failure(f"The worker on {host} cannot see {file}, or not all of it. {remedy}", True)
    for file, code in order.own_code.items():
        if file.read_bytes() != code:
            return _Failure(
                f"The worker on {host} finds another {file}. If you changed it, run the command again.", True
            )
    try:
        snapshot = analyze_files(order.paths, order.options)
        snapshot.totals.answers.subject = order.subject
        state = MonitorState(snapshot, tests=run_tests(snapshot.totals, threads=threads))
        person = Person(order.subject, result(state), keep_for_group(state.results))
    except RtmsiError as error:
        return _Failure(str(error), isinstance(error, CopyError | NeedsAnswer | PluginError))
    session = snapshot.totals.plan.session
    return Member(
        person,
        list(contents_of(snapshot)),
        as_presented(session.paradigm, session.paradigm.conditions) if session else {},
        snapshot.totals.answers.hit_rate,
        describe(snapshot),
        loaded_modules() if order.options.analyses else {},
    )


def _from_recordings(
    runs: Mapping[str, list[Path]], options: Mapping[str, Options], plan: AnalysisPlan, computing: Computing
) -> dict[str, Member | _Failure]:
    """From the cache where possible. Each new person is stored at once, so that an interruption loses nobody."""
    own_code = {file: source_of(file) for file in own_files(plan)}
    cache = computing.cache
    keys = {}
    found: dict[str, Member | _Failure] = {}
    for subject, paths in runs.items():
        settings = (state_of_options(options[subject]), own_code)
        key = (subject, [str(path.absolute()) for path in paths]), (settings, state_of_files(paths))
        known = cache.get(*key)
        if known:
            found[subject] = with_personal_of(paths, known)
        else:
            keys[subject] = key
    if found:
        computing.say(f"{len(found)} of {len(runs)} people are unchanged since they were last analysed.")
    if not keys:
        return found
    with computing.workers(len(keys)) as workers:
        futures = {
            workers.pool.submit(_analyse, _order(name, runs[name], options[name], own_code), workers.threads): name
            for name in keys
        }
        computing.advance("People", 0, len(futures))
        for done, future in enumerate(as_finished(futures, workers), 1):
            computing.advance("People", done, len(futures))
            subject = futures[future]
            found[subject] = outcome = future.result()
            if isinstance(outcome, Member):
                cache.put(*keys[subject], without_personal(outcome), outcome.modules)
    fatal = {outcome.message for outcome in found.values() if isinstance(outcome, _Failure) and outcome.ends_the_group}
    if fatal:
        raise RtmsiError("\n".join(sorted(fatal)))
    return {subject: found[subject] for subject in runs}


def _from_tables(
    tables: Sequence[TrialTable], options: Options, table: TableOptions
) -> tuple[list[Member], list[Alert]]:
    if not tables:
        return [], []
    people = analyze_tables(tables, table, by_file=True, analyses=options.analyses)
    warnings = table_warnings(tables, table, by_file=True) + check_conditions(people, [item.path for item in tables])
    files = by_person(tables, by_file=True)
    members = []
    for results in people:
        answers = results.totals.answers
        person = Person(answers.subject, table_result([results], person_warnings(results)), keep_for_group(results))
        contents = list(table_contents(answers.subject, files[answers.subject]))
        described = Described(is_simulated=any(map(is_simulated_table, files[answers.subject])))
        members.append(Member(person, contents, {}, answers.hit_rate, described))
    return members, warnings


def _counted_once(recorded: Mapping[str, Member], from_tables: Sequence[Member]) -> Iterator[Member | Alert]:
    """A run leaves a table beside its recording, and that must not count again under any name."""
    owners = {content: member for member in (*recorded.values(), *from_tables) for content in member.contents}
    refuse_copies([content for member in recorded.values() for content in member.contents])
    originals = {owners[copy].person.subject: one.source for one, copy in find_copies(list(owners))}
    for member in from_tables:
        subject = member.person.subject
        if any(is_same_subject(subject, other) for other in recorded):
            yield Alert("counted_once", f"Subject {subject} has a recording too, so the table was not counted again.")
        elif subject in originals:
            message = (
                f"{member.contents[0].source} holds the trials of {originals[subject]}, and was not counted again."
            )
            yield Alert("counted_once", message)
        else:
            yield member


def _unused_options(roster: Roster, options: Options, table: TableOptions) -> list[Alert]:
    if not roster.runs:
        return no_effect(options.given(_OF_RECORDINGS_ALONE), "there is no recording")
    return [] if roster.tables else no_effect(table.given(OF_TABLES_ALONE), "there is no trial table")


def _plan_of_own_analyses(options: Options) -> AnalysisPlan:
    """They are loaded here too, to read what the workers kept of each person, and to test over people."""
    analyses = options.analyses
    if options.paradigm:
        # The paradigm as a whole may need a recording beside it, which holds what its stimuli's files do.
        data, path = tables_of(options.paradigm)
        analyses = [*analysis_files(data, path.parent), *analyses]
    plan = make_plan(Options(analyses=analyses), None)
    return with_plugins(plan, with_settings=False)


def in_order(subject: str) -> tuple[int, str]:
    return len(subject), subject


def analyze_everyone(paths: Sequence[Path], options: Options, table: TableOptions, computing: Computing) -> Everyone:
    """A person's runs are pooled. A file that cannot be used becomes a warning."""
    options = replace(options, rt_window=table.rt_window, trim=table.trim, keep=table.keep)
    plan = _plan_of_own_analyses(options)
    roster = make_roster(paths, table, computing.cache, computing.advance)
    from_tables, warnings = _from_tables(roster.tables, options, table)
    warnings += [*roster.warnings, *_unused_options(roster, options, table)]
    own_options, of_pretests = options_of_each(options, roster.runs)
    warnings += of_pretests
    outcomes = _from_recordings(roster.runs, own_options, plan, computing)
    members = {subject: outcome for subject, outcome in outcomes.items() if isinstance(outcome, Member)}
    unreadable = roster.unreadable + [
        (subject, outcome.message) for subject, outcome in outcomes.items() if isinstance(outcome, _Failure)
    ]
    for found in list(_counted_once(members, from_tables)):
        if isinstance(found, Alert):
            warnings.append(found)
        else:
            members[found.person.subject] = found
    # Only now, since a table that is a simulated recording's copy says nothing of that, and does not count.
    refuse_mixing({member.contents[0].source: member.described.is_simulated for member in members.values()})
    warnings += [Alert("unreadable_file", message) for _, message in unreadable]
    if not members:
        raise RtmsiError(
            "\n".join(["None of the files could be used.", *dict.fromkeys(alert.message for alert in warnings)])
        )
    members = {subject: members[subject] for subject in sorted(members, key=in_order)}
    return Everyone(members, unreadable, roster.tables, warnings, analyses_of(plan))


def make_cohort(everyone: Everyone, left_out: Mapping[str, str]) -> Cohort:
    """`left_out` gives the reason for each subject who is not to count."""
    members = everyone.members
    of_each = warnings_of_each(list(members.values()))
    codes: dict[str, list[str]] = {subject: [] for subject in left_out}
    codes |= {subject: [alert.code for alert in alerts] for subject, alerts in of_each.items()}
    excluded = {subject: "no trial could be used" for subject, member in members.items() if member.has_nothing}
    excluded |= left_out
    for subject, message in everyone.unreadable:
        codes.setdefault(subject, []).append("unreadable_file")
        if subject not in members:
            excluded.setdefault(subject, message)
    for item in everyone.tables:
        for subject in by_person([item], by_file=True).keys() & codes.keys():
            codes[subject] += item.warnings
    return Cohort(
        people=[member.person for subject, member in members.items() if subject not in excluded],
        rows=[
            person_row(name, members.get(name), codes[name], excluded.get(name)) for name in sorted(codes, key=in_order)
        ],
        warnings=sorted(everyone.warnings, key=lambda alert: alert.message) + with_subjects(of_each),
        tables=[item.rows for item in everyone.tables],
        analyses=everyone.analyses,
        described={subject: member.described for subject, member in members.items()},
    )
