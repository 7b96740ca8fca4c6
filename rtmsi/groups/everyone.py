"""Many people's recordings and tables, read in parallel."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtmsi.analyses import analyses_of
from rtmsi.analyses.plugins import with_plugins
from rtmsi.analyses.protocol import Analysis
from rtmsi.analyses.sensors.pretests import presets_of_each
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.analysis_plan.presets import Presets
from rtmsi.analysis_plan.resolve import plan_before_streams
from rtmsi.design.loading.paradigm_file import analysis_files, tables_of
from rtmsi.engine.alerts import Alert
from rtmsi.engine.quality.unused_options import no_effect
from rtmsi.errors import RtmsiError
from rtmsi.groups.computing import Computing
from rtmsi.groups.from_recordings import analyze_recordings
from rtmsi.groups.from_tables import counted_once, members_from_tables
from rtmsi.groups.people import Member
from rtmsi.groups.roster import Roster, make_roster
from rtmsi.groups.work_order import Failure
from rtmsi.inputs.simulated import refuse_mixing
from rtmsi.inputs.tables.trials import TrialTable
from rtmsi.options import OF_TABLES_ALONE, Options, TableOptions

_OF_RECORDINGS_ALONE = [name for name in Options.declared() if name not in (*TableOptions.declared(), "analyses")]


@dataclass(frozen=True)
class Everyone:
    """All who could be analysed, before anyone is left out."""

    members: dict[str, Member]  # by subject, in order
    unreadable: list[tuple[str, str]]  # whose file it seems to be, and why
    tables: list[TrialTable]
    warnings: list[Alert]
    analyses: list[Analysis]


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
    plan = plan_before_streams(Options(analyses=analyses))
    return with_plugins(plan, with_settings=False)


def in_order(subject: str) -> tuple[int, str]:
    return len(subject), subject


def analyze_everyone(paths: Sequence[Path], options: Options, table: TableOptions, computing: Computing) -> Everyone:
    """A person's runs are pooled. A file that cannot be used becomes a warning."""
    presets = Presets(rt_window=table.rt_window, trim=table.trim, keep=table.keep)
    plan = _plan_of_own_analyses(options)
    roster = make_roster(paths, table, computing.cache, computing.advance)
    from_tables, warnings = members_from_tables(roster.tables, options, table)
    warnings += [*roster.warnings, *_unused_options(roster, options, table)]
    own_presets, of_pretests = presets_of_each(roster.runs, presets, options)
    warnings += of_pretests
    outcomes = analyze_recordings(roster.runs, options, own_presets, plan, computing)
    members = {subject: outcome for subject, outcome in outcomes.items() if isinstance(outcome, Member)}
    unreadable = roster.unreadable + [
        (subject, outcome.message) for subject, outcome in outcomes.items() if isinstance(outcome, Failure)
    ]
    for found in list(counted_once(members, from_tables)):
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
