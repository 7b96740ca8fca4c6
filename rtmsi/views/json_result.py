"""The JSON result. Users' programs depend on the keys that docs/results.md shows."""

from collections.abc import Sequence
from typing import Any

from rtmsi.analyses import ANALYSES, analyses_of
from rtmsi.analyses.conclusions import Conclusions, conclude_tables
from rtmsi.analyses.protocol import GroupResult, PersonRow, Results
from rtmsi.analyses.results import to_json
from rtmsi.engine.alerts import Alert
from rtmsi.engine.quality.summary import signal_quality, timing
from rtmsi.engine.snapshot import Totals
from rtmsi.inputs.tables.trials import RowCount
from rtmsi.views.monitor_state import MonitorState

FORMAT = 1
Json = dict[str, Any]


def _rows(results: Results, live_only: bool = False) -> Json:
    found = {}
    for key in (key for analysis in analyses_of(results.totals.plan) for key in analysis.json):
        rows = key.rows(results) if key.live or not live_only else None
        if rows is not None:
            found[key.name] = to_json(list(rows))
    paradigm = results.totals.plan.paradigm
    if paradigm and paradigm.factors:
        for row in (row for rows in found.values() for row in rows):
            condition = row.get("condition") or row.get("redundant")
            if condition:
                row.setdefault("factors", paradigm.levels(condition))
    return found


def _document(conclusions: Conclusions, **parts: Any) -> Json:
    empty: Json = {key.name: [] for analysis in ANALYSES for key in analysis.json if key.always}
    opening = {"format": FORMAT, "conclusions": conclusions.drawn, "questions": conclusions.questions}
    return dict(to_json({**opening, "trials": {}, **empty, "warnings": [], **parts}))


def _trial_counts(totals: Totals) -> Json:
    paradigm = totals.plan.paradigm
    close_trials = totals.waveforms.close_trials if totals.waveforms else {}
    return {
        name: {
            "seen": tally.total(),
            "kept": tally[None],
            "rejected": {reason: count for reason, count in tally.items() if reason},
            **({"channels_left_out": dict(totals.left_out[name])} if totals.left_out[name] else {}),
            **({"overlapping": len(close_trials[name])} if name in close_trials else {}),
            **({"factors": paradigm.levels(name)} if paradigm and paradigm.factors else {}),
        }
        for name, tally in totals.tallies.items()
    }


def result(state: MonitorState) -> Json:
    snapshot = state.snapshot
    session = snapshot.totals.plan.session
    effects = {} if state.run.blind else _rows(state.results)  # first, since making them can raise a warning
    return _document(
        state.conclusions,
        trials=_trial_counts(snapshot.totals),
        warnings=state.warnings,
        quality=signal_quality(snapshot),
        timing=timing(snapshot),
        notes=snapshot.actions,
        details=session.details if session else {},
        session=(session.visit or None) if session else None,
        stopped_early=snapshot.progress.stopped_early,
        blind=state.run.blind,
        **effects,
    )


def running_result(state: MonitorState) -> Json:
    """The sequential verdicts alone, which is small enough to send after every trial."""
    effects = {} if state.run.blind else _rows(state.results, live_only=True)
    trials = _trial_counts(state.snapshot.totals)
    return dict(
        to_json(
            {
                "format": FORMAT,
                "conclusions": state.conclusions.drawn,
                "trials": trials,
                "marker_sources": state.snapshot.marker_sources,
                **effects,
                "warnings": state.snapshot.active,
            }
        )
    )


def table_result(people: Sequence[Results], warnings: Sequence[Alert], counts: Sequence[RowCount] = ()) -> Json:
    trials: Json = {}
    rows: dict[str, list[object]] = {}
    for person in people:
        for name, rts in person.totals.answers.rts.items():
            seen = trials.get(name, {}).get("seen", 0) + len(rts)
            trials[name] = {"seen": seen, "kept": seen, "rejected": {}}
        for key, of_person in _rows(person).items():
            rows.setdefault(key, []).extend(of_person)
    return _document(conclude_tables(people), trials=trials, warnings=warnings, tables=counts, **rows)


def group_result(
    people: Sequence[PersonRow],
    found: Sequence[GroupResult],
    conclusions: Conclusions,
    warnings: Sequence[Alert],
    counts: Sequence[RowCount],
) -> Json:
    group: dict[str, list[object]] = {}
    each_person: Json = {}
    for part in found:
        each_person |= part.each_person
        for key, rows in part.rows.items():
            if rows:
                group.setdefault(key, []).extend(rows)
    return _document(
        conclusions,
        subjects=[person.subject for person in people if not person.excluded],
        people=people,
        group=group,
        tables=counts,
        warnings=warnings,
        **each_person,
    )
