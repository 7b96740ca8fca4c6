"""The tables that every run has: its trials, quality, timing and notes."""

import statistics
from collections.abc import Sequence

from rtmsi.analyses.protocol import PersonRow
from rtmsi.engine.alerts import Alert
from rtmsi.engine.quality.summary import signal_quality, timing
from rtmsi.engine.snapshot import Snapshot, Totals
from rtmsi.figures.tables import Caution, Table, clock, number, some, words
from rtmsi.inputs.tables.trials import RowCount
from rtmsi.views.alert_words import CHANNEL_STATES, condensed

_MOST_LISTED = 16


def trial_table(totals: Totals) -> Table:
    has_excluded_channels = any(totals.left_out.values())
    header = ["Condition", "Seen", "Kept", "Rejected"]
    if has_excluded_channels:
        header.append("Channels left out")
    rows = []
    for name, tally in totals.tallies.items():
        # A tally counts trials by the reason for their rejection, and the kept ones under None.
        rejected = ", ".join(f"{count} {words(reason)}" for reason, count in tally.items() if reason)
        row = [name, str(tally.total()), str(tally[None]), rejected or "–"]
        if has_excluded_channels:
            channels = [f"{channel} in {count}" for channel, count in totals.left_out[name].most_common()]
            row.append(some(channels, 2) or "–")
        rows.append(row)
    return Table("Trials", header, rows)


def people_table(people: Sequence[PersonRow]) -> Table:
    rows = []
    for person in people:
        warnings = Caution(", ".join(map(words, person.warnings))) if person.warnings else "–"
        is_counted = Caution(f"no: {person.excluded}") if person.excluded else "yes"
        rows.append([person.subject, f"{person.seen:,}", f"{person.kept:,}", warnings, is_counted])
    note = ""
    if any(person.warnings for person in people):
        note = "A warning leaves nobody out. To do that, leave out their files, or name them in a study's exclude."
    return Table("People", ("Subject", "Trials", "Kept", "Warnings", "Counted"), rows, note)


def row_table(counts: Sequence[RowCount]) -> Table:
    """Account for the rows of each trial table that was read."""
    rows = []
    for of_file in counts:
        left_out = ", ".join(f"{count:,} {reason}" for reason, count in of_file.left_out.items())
        rows.append([of_file.file, f"{of_file.used:,}", left_out or "–"])
    return Table("Rows", ("Table", "Used", "Left out"), rows)


def quality_table(snapshot: Snapshot) -> Table:
    rows = []
    signal = snapshot.signal
    if signal:
        for name, state, share in zip(signal.layout.names, signal.status, signal.bad_share, strict=True):
            if share or state != "good":
                rows.append([name, CHANNEL_STATES[state], f"{share:.0%}"])
    return Table("Channels with faults", ("Channel", "At the end", "Share of the time"), rows)


def _channel_rows(snapshot: Snapshot) -> list[list[str]]:
    quality = signal_quality(snapshot)
    if not quality:
        return []
    names_by_reason: dict[str, list[str]] = {}
    for excluded in quality.left_out:
        names_by_reason.setdefault(excluded.reason, []).append(excluded.channel)
    rows = [[f"Left out: {reason}", some(names, _MOST_LISTED)] for reason, names in names_by_reason.items()]

    reference = quality.reference
    layout = snapshot.totals.layout
    if reference:
        rows.append(["Reference", reference if isinstance(reference, str) else ", ".join(reference)])
    elif layout and layout.stream.unreferenced:
        rows.append(["Reference", "none, as the stream says of itself"])
    return rows


def channel_table(snapshot: Snapshot) -> Table:
    """List the channels that were not analysed, and the reference."""
    note = "--channel overrules which are analysed, and --reference the reference."
    return Table("Channels", ("Role", "Channels"), _channel_rows(snapshot), note)


def timing_table(snapshot: Snapshot) -> Table:
    measured = timing(snapshot)
    rows = []
    signal = snapshot.signal
    if signal:
        lost = sum(max(samples, 0) for _, samples in signal.losses)
        rows.append(["Sampling rate", f"{signal.sfreq:.3f} Hz measured, {signal.layout.stream.sfreq:g} Hz declared"])
        rows.append(["Gaps in the signal", f"{len(signal.losses)} ({lost:,} samples)"])
    if measured.flips:
        late = f"{measured.late_flips:,} of {measured.flips:,}; {measured.late_trials} trials flagged"
        rows.append(["Late flips", late])

    spreads = {"Onset against schedule": measured.onset_error_ms, "Trigger against marker": measured.trigger_delay_ms}
    for sensor in measured.onset_sensors:
        spreads[f"{sensor.channel} against marker"] = sensor.error_ms
    for label, spread in spreads.items():
        if spread:
            rows.append([label, f"median {spread.median:.2f} ms, SD {spread.sd:.2f} ms, worst {spread.worst:.1f} ms"])

    for sensor in measured.onset_sensors:
        seen = sensor.error_ms.n if sensor.error_ms else 0
        counts = f"{seen} measured, {sensor.never_came} never came, {sensor.not_measured} could not be told"
        rows.append([f"Onsets on {sensor.channel}", counts])
    if measured.missing_triggers:
        rows.append(["Missing triggers", str(measured.missing_triggers)])
    return Table("Timing", ("Measure", "Value"), rows)


def rejected_table(totals: Totals) -> Table:
    """List the numbers of the rejected trials, by run and reason."""
    numbers: dict[tuple[int, str], list[int]] = {}
    for trial in totals.trials:
        if trial.rejected:
            numbers.setdefault((trial.run, trial.rejected), []).append(trial.number)
    rows = [[str(run), words(reason), _as_ranges(rejected)] for (run, reason), rejected in numbers.items()]
    return Table("Rejected trials", ("Run", "Reason", "Trials"), rows)


def _as_ranges(numbers: Sequence[int]) -> str:
    """Return rising numbers like "1–3, 7"."""
    stretches: list[list[int]] = []
    for trial in numbers:
        if stretches and trial == stretches[-1][-1] + 1:
            stretches[-1].append(trial)
        else:
            stretches.append([trial])
    texts = []
    for first, *others in stretches:
        texts.append(f"{first}–{others[-1]}" if others else str(first))
    return ", ".join(texts)


def pooled_response_table(totals: Totals) -> Table:
    """Give hits and RTs over all conditions together, so that a blind run gives no effect away."""
    answers = totals.answers
    targets = [answer for answer in answers.in_order if answer.wanted]
    hit_rts_ms = [1000 * answer.rt for answer in targets if answers.is_hit(answer.correct_rt)]
    mean = statistics.mean(hit_rts_ms) if hit_rts_ms else None
    median = statistics.median(hit_rts_ms) if hit_rts_ms else None
    rows = []
    if targets:
        rows.append(["All", f"{len(hit_rts_ms)} of {len(targets)}", number(mean), number(median)])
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
        "but effect sizes are then biased upward, and fixed-sample p-values do not hold."
    )
