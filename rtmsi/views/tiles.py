"""The four answers at a glance: signal, task, effect and time."""

import statistics
from dataclasses import dataclass

from rtmsi.engine.signal import SignalView
from rtmsi.figures.tables import clock, counted, some
from rtmsi.views.alert_words import CHANNEL_STATES
from rtmsi.views.monitor_state import MonitorState

_RECENT_TRIALS = 20
_FEWEST_TO_JUDGE_HITS = 5
_FEWEST_TO_JUDGE_REJECTIONS = 10
_GOOD_HIT_RATE, _BAD_HIT_RATE = 0.8, 0.5


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str
    tone: str = "plain"  # or good, found, warn, bad


def _signal_tone(signal: SignalView, alert_codes: set[str]) -> str:
    # A channel that the user has marked bad needs no more attention.
    faulty = sum(status not in ("good", "marked_bad") for status in signal.status)
    if faulty > len(signal.status) / 4 or "clock_mismatch" in alert_codes:
        return "bad"
    if faulty or alert_codes & {"samples_lost", "clock_jump", "blinks"}:
        return "warn"
    return "good"


def signal_tile(state: MonitorState) -> Tile:
    signal = state.snapshot.signal
    alert_codes = {alert.code for alert in state.alerts}
    if not state.snapshot.totals.layout:
        return Tile("Signal", "No signal", "Behaviour only")
    if alert_codes & {"recorder_stalled", "disk_full"}:
        return Tile("Signal", "Unknown", "until the recording goes on", "warn")
    if "stream_stalled" in alert_codes:
        return Tile("Signal", "Stalled", "No samples are arriving", "bad")
    if not signal:
        return Tile("Signal", "Waiting", "for the first second")

    faults = []
    for name, status in zip(signal.layout.names, signal.status, strict=True):
        if status != "good":
            faults.append(f"{name} {CHANNEL_STATES[status]}")
    if faults:
        detail = some(faults, 3)
    else:
        lost = sum(max(samples, 0) for _, samples in signal.losses)
        how_many = f"{lost:,}" if lost else "no"
        detail = f"{signal.sfreq:.2f} Hz · {how_many} samples lost"
    total = len(signal.status)
    return Tile("Signal", f"{total - len(faults)} of {total} good", detail, _signal_tone(signal, alert_codes))


def _hit_rate_tone(hit_rate: float, trials: int) -> str:
    if hit_rate >= _GOOD_HIT_RATE:
        return "good"
    if hit_rate < _BAD_HIT_RATE and trials >= _FEWEST_TO_JUDGE_HITS:
        return "bad"
    return "warn"


def task_tile(state: MonitorState) -> Tile:
    """Say how the participant did in the latest trials that asked for a response."""
    answers = state.snapshot.totals.answers
    targets = [answer for answer in answers.in_order if answer.wanted]
    recent = targets[-_RECENT_TRIALS:]
    if not recent and state.snapshot.totals.plan.expects_responses:
        return Tile("Task", "Waiting", "for the first target")
    if not recent:
        return Tile("Task", "None", "No responses are asked for")

    hit_rts = [answer.rt for answer in recent if answers.is_hit(answer.rt)]
    hit_rate = len(hit_rts) / len(recent)
    speed = f" · median {statistics.median(hit_rts) * 1000:.0f} ms" if hit_rts else ""
    # A staircase aims at misses, so its hit rate gets no colour.
    if any(answer.intensity is not None for answer in recent):
        return Tile("Task", f"{hit_rate:.0%} answered", f"Last {len(recent)} trials near the threshold{speed}")
    tone = _hit_rate_tone(hit_rate, len(recent))
    if any(answer.choice for answer in recent):
        were_correct = [answer.correct for answer in recent if answer.correct is not None]
        accuracy = f" · {sum(were_correct) / len(were_correct):.0%} correct" if were_correct else ""
        return Tile("Task", f"{hit_rate:.0%} answered", f"Last {len(recent)} trials{accuracy}{speed}", tone)
    return Tile("Task", f"{hit_rate:.0%} hits", f"Last {len(recent)} targets{speed}", tone)


def _conclusions_tile(state: MonitorState) -> Tile:
    detail = f"of {counted(len(state.conclusions.questions), 'primary question')}"
    drawn = len(state.conclusions.drawn)
    if not drawn:
        return Tile("Effect", "No conclusion", detail)
    return Tile("Effect", counted(drawn, "conclusion"), detail, "good")


def _sequential_tile(state: MonitorState) -> Tile:
    interims = state.interim_verdicts
    # A headline is None where an analysis has no sequential test, and empty while that test has too few trials.
    if all(interim.headline is None for interim in interims):
        return Tile("Effect", "No running test", "See the views below")
    headlines = [interim.headline for interim in interims if interim.headline]
    if not headlines:
        return Tile("Effect", "Not yet", "Too few trials")

    first, *others = headlines
    if others:
        detail = " · ".join(others)
    elif state.conclusions.questions:
        detail = "Sequential verdict, α = 0.05"
    else:
        detail = "So far"
    if state.conclusions.drawn:
        tone = "good"
    elif any(interim.verdicts for interim in interims):
        tone = "found"
    else:
        tone = "plain"
    return Tile("Effect", first, detail, tone)


def effect_tile(state: MonitorState) -> Tile:
    if state.run.blind:
        return Tile("Effect", "Blind", "Effects are hidden")
    # At the end, fixed-sample tests may have answered what the sequential ones had not.
    is_final = state.run.ended and (state.concluded or state.has_final_tests)
    if is_final and state.conclusions.questions:
        return _conclusions_tile(state)
    return _sequential_tile(state)


def _seconds_to_play(state: MonitorState) -> float | None:
    """Return the whole length of a replay or a timed recording that is under way."""
    run = state.run
    if run.ended:
        return None
    return run.player.length if run.player else run.duration


def share_done(state: MonitorState) -> float | None:
    """Return how far the run has come, by its trials or else by its time, if its end is known."""
    progress = state.snapshot.progress
    if progress.total:
        return progress.done / progress.total
    length = _seconds_to_play(state)
    return state.snapshot.elapsed / length if length else None


def _time_in_words(state: MonitorState) -> str:
    elapsed = state.snapshot.elapsed
    progress = state.snapshot.progress
    if state.run.ended or (progress.total and progress.ended):
        return f"{clock(elapsed)} in all"
    if progress.total:
        return f"{clock(progress.seconds_left or 0)} left"
    length = _seconds_to_play(state)
    if length:
        return f"{clock(length - elapsed)} left"
    return f"{clock(elapsed)} so far"


def time_tile(state: MonitorState) -> Tile:
    progress = state.snapshot.progress
    trials = state.snapshot.totals.trials
    rejected = sum(bool(trial.rejected) for trial in trials)
    detail = f"{len(trials) - rejected} kept, {rejected} rejected"
    if progress.total:
        detail = f"Trial {progress.done} of {progress.total} · {detail}"
    loses_many = len(trials) >= _FEWEST_TO_JUDGE_REJECTIONS and rejected > len(trials) / 3
    return Tile("Time", _time_in_words(state), detail, "warn" if loses_many else "plain")
