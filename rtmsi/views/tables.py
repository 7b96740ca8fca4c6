"""Tables of results as plain text cells, for the terminal, the page and the report alike."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rtmsi.engine.snapshot import Findings, Snapshot
from rtmsi.engine.trials.answers import Behaviour
from rtmsi.views.json_result import behaviour_rows, race_rows, timing, verdict_rows
from rtmsi.views.status import CHANNEL_STATES, clock

NO_VERDICT_NOTE = "No verdict does not mean that the effect is absent."


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: list[list[str]]
    note: str = ""


def number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:,.{digits}f}"


def p_value(p: float | None) -> str:
    return "–" if p is None or not math.isfinite(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def verdict(word: str, at: int | None, unit: str = "trial") -> str:
    return f"{word} at {unit} {at}" if at else "no verdict"


def is_finding(cell: str) -> bool:
    return cell.startswith(("detected", "violated", "not additive", "differs"))


def words(code: str) -> str:
    return code.replace("_", " ")


def trial_table(findings: Findings) -> Table:
    rows = [
        [
            name,
            str(tally.total()),
            str(tally[None]),
            ", ".join(f"{n} {words(why)}" for why, n in tally.items() if why) or "–",
        ]
        for name, tally in findings.tallies.items()
    ]
    return Table("Trials", ("Condition", "Seen", "Kept", "Rejected"), rows)


def steady_table(findings: Findings, brief: bool = False) -> Table:
    rows = [
        [
            row["condition"],
            f"{row['frequency']:g}" + ("" if row["driven"] else " (control)"),
            *(() if brief else (str(row["n"]), row["best_channel"])),
            number(row["f_ratio"], 1),
            number(row["phase_concentration"], 2),
            verdict("detected", row["detected_at"]),
        ]
        for row in verdict_rows(findings)
    ]
    header = ("Condition", "Hz", *(() if brief else ("n", "Best channel")), "F", "Phase", "Verdict")
    note = f"Verdicts cover all channels. F and phase concentration are the best channel's. {NO_VERDICT_NOTE}"
    return Table("Steady state", header, rows, "" if brief else note)


def race_table(people: Sequence[Behaviour]) -> Table:
    named = len(people) > 1
    rows = [
        [
            *[row["subject"]] * named,
            " / ".join(row["n"]),
            " / ".join(map(str, row["n"].values())),
            " / ".join(map(number, row["mean_rt_ms"].values())),
            number(row["max_violation"], 3),
            verdict("violated", row["violated_at"], "set"),
        ]
        for person in people
        for row in race_rows(person)
    ]
    header = (*["Subject"] * named, "Conditions", "n", "Mean RT (ms)", "Over Miller", "Verdict")
    return Table("Race model", header, rows, f"A set is one trial of each condition. {NO_VERDICT_NOTE}")


def behaviour_table(person: Behaviour) -> Table:
    keys = ("hits", "misses", "anticipations", "slow", "false_alarms")
    rows = [
        [row["condition"], *(str(row[key]) for key in keys), number(row["median_rt_ms"])]
        for row in behaviour_rows(person)
    ]
    return Table("Responses", ("Condition", "Hits", "Misses", "Early", "Slow", "False", "Median (ms)"), rows)


def quality_table(snapshot: Snapshot) -> Table:
    signal = snapshot.signal
    channels = zip(signal.layout.names, signal.status, signal.bad_share, strict=True) if signal else ()
    rows = [
        [name, CHANNEL_STATES[state], f"{share:.0%}"] for name, state, share in channels if share or state != "good"
    ]
    return Table("Channels with faults", ("Channel", "At the end", "Share of the time"), rows)


def timing_table(snapshot: Snapshot) -> Table:
    facts, rows = timing(snapshot), []
    if signal := snapshot.signal:
        rows.append(["Sampling rate", f"{signal.sfreq:.3f} Hz measured, {signal.layout.stream.sfreq:g} Hz declared"])
        rows.append(
            ["Gaps in the signal", f"{len(signal.losses)} ({sum(max(n, 0) for _, n in signal.losses):,} samples)"]
        )
    if facts["flips"]:
        rows.append(
            ["Late flips", f"{facts['late_flips']:,} of {facts['flips']:,}; {facts['late_trials']} trials flagged"]
        )
    for label, key in (("Onset against schedule", "onset_error_ms"), ("Trigger against marker", "trigger_delay_ms")):
        if spread := facts[key]:
            rows.append(
                [label, f"median {spread['median']:.2f} ms, SD {spread['sd']:.2f} ms, worst {spread['worst']:.1f} ms"]
            )
    if facts["missing_triggers"]:
        rows.append(["Missing triggers", str(facts["missing_triggers"])])
    return Table("Timing", ("Measure", "Value"), rows)


def rejected_table(findings: Findings) -> Table:
    rows = [[str(t.run), str(t.number), t.condition, words(t.rejected)] for t in findings.trials if t.rejected]
    return Table("Rejected trials", ("Run", "Trial", "Condition", "Reason"), rows)


def action_table(snapshot: Snapshot) -> Table:
    rows = [[clock(action.time), words(action.kind), action.text] for action in snapshot.actions]
    return Table("Notes and actions", ("Time", "Action", "Text"), rows)


def filled(tables: Iterable[Table]) -> list[Table]:
    return [table for table in tables if table.rows]


def early_stop_note(snapshot: Snapshot) -> str:
    if not (conditions := snapshot.progress.stopped_early):
        return ""
    return (
        f"Stopped early on evidence ({', '.join(conditions)}). The sequential verdicts keep their error rate, "
        "but effect sizes are then biased upward, and one-look p-values do not hold."
    )
