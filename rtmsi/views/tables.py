"""The tables that every run has: its trials, quality, timing and notes."""

import itertools
import statistics
from collections.abc import Sequence

from rtmsi.analyses.protocol import PersonRow
from rtmsi.engine.alerts import Alert
from rtmsi.engine.quality.summary import signal_quality, timing
from rtmsi.engine.snapshot import Snapshot, Totals
from rtmsi.figures.tables import Caution, Table, number, some, words
from rtmsi.inputs.tables.trials import RowCount
from rtmsi.views.status import CHANNEL_STATES, clock, condensed

_MOST_LISTED = 16


def trial_table(totals: Totals) -> Table:
    rows = []
    for name, tally in totals.tallies.items():
        rejected = ", ".join(f"{count} {words(reason)}" for reason, count in tally.items() if reason)
        left_out = some([f"{channel} in {count}" for channel, count in totals.left_out[name].most_common()], 2)
        rows.append([name, str(tally.total()), str(tally[None]), rejected or "–", left_out or "–"])
    header = ("Condition", "Seen", "Kept", "Rejected", "Channels left out")
    columns = slice(None if any(totals.left_out.values()) else -1)
    return Table("Trials", header[columns], [row[columns] for row in rows])


def people_table(people: Sequence[PersonRow]) -> Table:
    rows = [
        [
            person.subject,
            f"{person.seen:,}",
            f"{person.kept:,}",
            Caution(", ".join(map(words, person.warnings))) if person.warnings else "–",
            Caution(f"no: {person.excluded}") if person.excluded else "yes",
        ]
        for person in people
    ]
    note = "A warning leaves nobody out. To do that, leave out their files, or name them in a study's exclude."
    has_warnings = any(person.warnings for person in people)
    return Table("People", ("Subject", "Trials", "Kept", "Warnings", "Counted"), rows, note if has_warnings else "")


def row_table(counts: Sequence[RowCount]) -> Table:
    rows = [
        [
            item.file,
            f"{item.used:,}",
            ", ".join(f"{count:,} {reason}" for reason, count in item.left_out.items()) or "–",
        ]
        for item in counts
    ]
    return Table("Rows", ("Table", "Used", "Left out"), rows)


def quality_table(snapshot: Snapshot) -> Table:
    rows = []
    signal = snapshot.signal
    if signal:
        for name, state, share in zip(signal.layout.names, signal.status, signal.bad_share, strict=True):
            if share or state != "good":
                rows.append([name, CHANNEL_STATES[state], f"{share:.0%}"])
    return Table("Channels with faults", ("Channel", "At the end", "Share of the time"), rows)


def channel_table(snapshot: Snapshot) -> Table:
    rows = []
    by_reason = dict[str, list[str]]()
    quality = signal_quality(snapshot)
    if quality:
        for item in quality.left_out:
            by_reason.setdefault(item.reason, []).append(item.channel)
        rows = [[f"Left out: {reason}", some(names, _MOST_LISTED)] for reason, names in by_reason.items()]
        reference = quality.reference
        if reference:
            rows.append(["Reference", reference if isinstance(reference, str) else ", ".join(reference)])
        elif snapshot.totals.layout and snapshot.totals.layout.stream.unreferenced:
            rows.append(["Reference", "none, as the stream says of itself"])
    note = "--channel overrules which are analysed, and --reference the reference."
    return Table("Channels", ("Role", "Channels"), rows, note)


def timing_table(snapshot: Snapshot) -> Table:
    facts = timing(snapshot)
    rows = []
    signal = snapshot.signal
    if signal:
        lost = sum(max(samples, 0) for _, samples in signal.losses)
        rows.append(["Sampling rate", f"{signal.sfreq:.3f} Hz measured, {signal.layout.stream.sfreq:g} Hz declared"])
        rows.append(["Gaps in the signal", f"{len(signal.losses)} ({lost:,} samples)"])
    if facts.flips:
        rows.append(["Late flips", f"{facts.late_flips:,} of {facts.flips:,}; {facts.late_trials} trials flagged"])
    spreads = {"Onset against schedule": facts.onset_error_ms, "Trigger against marker": facts.trigger_delay_ms}
    spreads |= {f"{sensor.channel} against marker": sensor.error_ms for sensor in facts.onset_sensors}
    for label, spread in spreads.items():
        if spread:
            rows.append([label, f"median {spread.median:.2f} ms, SD {spread.sd:.2f} ms, worst {spread.worst:.1f} ms"])
    for sensor in facts.onset_sensors:
        seen = sensor.error_ms.n if sensor.error_ms else 0
        counts = f"{seen} measured, {sensor.never_came} never came, {sensor.not_measured} could not be told"
        rows.append([f"Onsets on {sensor.channel}", counts])
    if facts.missing_triggers:
        rows.append(["Missing triggers", str(facts.missing_triggers)])
    return Table("Timing", ("Measure", "Value"), rows)


def rejected_table(totals: Totals) -> Table:
    """Each reason with the numbers of its trials, run by run."""
    numbers: dict[tuple[int, str], list[int]] = {}
    for trial in totals.trials:
        if trial.rejected:
            numbers.setdefault((trial.run, trial.rejected), []).append(trial.number)
    rows = [[str(run), words(reason), _as_ranges(rejected)] for (run, reason), rejected in numbers.items()]
    return Table("Rejected trials", ("Run", "Reason", "Trials"), rows)


def _as_ranges(numbers: Sequence[int]) -> str:
    in_a_row = itertools.groupby(enumerate(numbers), key=lambda item: item[1] - item[0])
    stretches = [[trial for _, trial in items] for _, items in in_a_row]
    return ", ".join(f"{stretch[0]}–{stretch[-1]}" if len(stretch) > 1 else str(stretch[0]) for stretch in stretches)


def pooled_response_table(totals: Totals) -> Table:
    """For a blind run: over all conditions, so that it gives no effect away."""
    answers = totals.answers
    targets = [answer for answer in answers.in_order if answer.wanted]
    hits = [1000 * answer.rt for answer in targets if answers.is_hit(answer.correct_rt)]
    speeds = [number(average(hits) if hits else None) for average in (statistics.mean, statistics.median)]
    rows = [["All", f"{len(hits)} of {len(targets)}", *speeds]] if targets else []
    return Table("Responses", ("Targets", "Hits", "Mean RT (ms)", "Median RT (ms)"), rows)


def warning_table(warnings: Sequence[Alert]) -> Table:
    return Table("Warnings so far", ("Message",), [[alert.message] for alert in condensed(warnings)])


def action_table(snapshot: Snapshot) -> Table:
    rows = [[clock(action.time), words(action.kind), action.text] for action in snapshot.actions]
    return Table("Notes and actions", ("Time", "Action", "Text"), rows)


def early_stop_note(snapshot: Snapshot) -> str:
    conditions = snapshot.progress.stopped_early
    if not conditions:
        return ""
    return (
        f"Stopped early on evidence ({', '.join(conditions)}). The sequential verdicts keep their error rate, "
        "but effect sizes are then biased upward, and one-look p-values do not hold."
    )
