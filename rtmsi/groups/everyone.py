"""Analyses every unit of a roster, from recordings and tables alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rtmsi.analyses import analyses_of
from rtmsi.analyses.plugins import plugin_files, with_plugins
from rtmsi.analyses.plugins.files import source_of
from rtmsi.analyses.protocol import Analysis, design_of
from rtmsi.analyses.sensors.pretests import presets_of_each
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.analysis_plan.presets import Presets
from rtmsi.analysis_plan.resolve import plan_before_streams
from rtmsi.design.loading.paradigm_file import analysis_files, tables_of
from rtmsi.design.paradigm.between import compares_sessions
from rtmsi.design.subject_codes import one_spelling
from rtmsi.engine.alerts import Alert
from rtmsi.engine.quality.unused_options import no_effect
from rtmsi.errors import RtmsiError
from rtmsi.groups.computing import Computing
from rtmsi.groups.from_recordings import members_from_recordings
from rtmsi.groups.from_tables import members_from_tables, not_yet_counted
from rtmsi.groups.member import Member
from rtmsi.groups.roster import Roster, SessionTable, Unreadable, pool_sessions, with_sessions_spelt_alike
from rtmsi.groups.units import SubjectSession, unit_order
from rtmsi.inputs.simulated import refuse_mixing
from rtmsi.offline.copies import refuse_copies
from rtmsi.options import OF_TABLES_ALONE, Options, TableOptions

_OF_RECORDINGS_ALONE = [name for name in Options.declared() if name not in (*TableOptions.declared(), "analyses")]


@dataclass(frozen=True)
class Everyone:
    """All units that could be analysed, before any is excluded."""

    members: dict[SubjectSession, Member]  # in the order of their codes
    unreadable: list[Unreadable]
    tables: list[SessionTable]
    warnings: list[Alert]
    analyses: list[Analysis]
    pooled_sessions: dict[str, list[str]] = field(default_factory=dict)  # of each subject


def _unused_options(roster: Roster, options: Options, table_options: TableOptions) -> list[Alert]:
    if not roster.recordings:
        return no_effect(options.given(_OF_RECORDINGS_ALONE), "there is no recording")
    if not roster.tables:
        return no_effect(table_options.given(OF_TABLES_ALONE), "there is no trial table")
    return []


def _plan_with_plugins(options: Options) -> AnalysisPlan:
    """Load the user's own analyses here too, to read what the workers keep of each person and to test over people."""
    analyses = options.analyses
    if options.paradigm:
        # Only its list of analyses is read. The whole paradigm may need stimuli that only a recording holds.
        tables, path = tables_of(options.paradigm)
        analyses = [*analysis_files(tables, path.parent), *analyses]
    plan = plan_before_streams(Options(analyses=analyses))
    return with_plugins(plan, with_settings=False)


def _check_members(members: Sequence[Member], warnings: Sequence[Alert]) -> None:
    """Refuse a group with nobody in it, or with simulated people among real ones."""
    if not members:
        problems = dict.fromkeys(alert.message for alert in warnings)
        raise RtmsiError("\n".join(["None of the files could be used.", *problems]))
    refuse_mixing({member.contents[0].source: member.described.is_simulated for member in members})


def analyze_everyone(roster: Roster, options: Options, table_options: TableOptions, computing: Computing) -> Everyone:
    """Analyse each unit of the roster, with its runs pooled. A file that cannot be used becomes a warning."""
    plan = _plan_with_plugins(options)
    from_tables, warnings = members_from_tables(roster.tables, table_options, options.analyses)
    warnings += roster.warnings
    warnings += _unused_options(roster, options, table_options)

    runs = roster.runs()
    subjects = list(dict.fromkeys(unit.subject for unit in runs))
    presets = Presets(
        is_of_group=True, rt_window=table_options.rt_window, trim=table_options.trim, keep=table_options.keep
    )
    presets_by_subject, pretest_warnings = presets_of_each(subjects, presets, options)
    warnings += pretest_warnings
    plugin_sources = {file: source_of(file) for file in plugin_files(plan)}
    recorded, failed = members_from_recordings(runs, options, presets_by_subject, plugin_sources, computing)
    refuse_copies([content for member in recorded for content in member.contents])

    # Copies go before the members are checked, since a simulated recording's table may not say that it is simulated.
    from_tables, copy_warnings = not_yet_counted(from_tables, recorded)
    warnings += copy_warnings
    unreadable = roster.unreadable + failed
    warnings += [Alert("unreadable_file", problem) for _, problem in unreadable]
    members = recorded + from_tables
    _check_members(members, warnings)

    members.sort(key=lambda member: unit_order(member.unit))
    return Everyone(
        members={member.unit: member for member in members},
        unreadable=unreadable,
        tables=roster.tables,
        warnings=warnings,
        analyses=analyses_of(plan),
    )


def _with_sessions_of_one(pooled: Member, sessions: Sequence[Member]) -> Member:
    """Give a pooled member a `Person` for each of their sessions that has usable trials."""
    by_name = {}
    for member in sessions:
        if member.unit.session and member.has_usable_trials:
            by_name[member.unit.session] = member.person
    # A second session starts its paradigm anew, as it should. Only a repeat within one session deserves the warning.
    codes_in_sessions = {alert.code for member in sessions for alert in member.warnings}
    warnings = pooled.warnings
    if "repeated_run" not in codes_in_sessions:
        warnings = [alert for alert in warnings if alert.code != "repeated_run"]
    return replace(pooled, person=replace(pooled.person, sessions=by_name), warnings=warnings)


def _with_sessions(pooled: Everyone, apart: Everyone) -> Everyone:
    spelling = one_spelling(unit.subject for unit in (*pooled.members, *apart.members))
    sessions_by_subject: dict[str, list[Member]] = {}
    for unit, member in apart.members.items():
        sessions_by_subject.setdefault(spelling[unit.subject], []).append(member)
    members = {}
    for unit, member in pooled.members.items():
        members[unit] = _with_sessions_of_one(member, sessions_by_subject.get(spelling[unit.subject], []))
    warnings = list(dict.fromkeys([*pooled.warnings, *apart.warnings]))
    return replace(pooled, members=members, warnings=warnings)


def analyze_each_person(
    roster: Roster, options: Options, table_options: TableOptions, computing: Computing
) -> Everyone:
    """Analyse each person with their sessions pooled. If a question names `session`, analyse those apart too."""
    pooled = analyze_everyone(pool_sessions(roster), options, table_options, computing)
    pooled = replace(pooled, pooled_sessions=roster.sessions_by_subject())
    paradigm = design_of([member.person for member in pooled.members.values()]).asked_of
    if not paradigm or not compares_sessions(paradigm):
        return pooled
    apart = analyze_everyone(with_sessions_spelt_alike(roster), options, table_options, computing)
    return _with_sessions(pooled, apart)
