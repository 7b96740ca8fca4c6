"""The four answers at a glance: signal, task, effect and time."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rtmsi.engine.alerts import Alert
from rtmsi.figures.tables import counted, some
from rtmsi.views.monitor_state import MonitorState, Player, RunInfo

CHANNEL_STATES = {
    "good": "good",
    "missing_values": "no values",
    "not_brain": "not brain",
    "saturated": "saturated",
    "flat_channel": "flat",
    "noisy_channel": "noisy",
    "line_noise": "mains",
    "bridged": "bridged",
    "marked_bad": "marked bad",
    "unknown": "unit wrong",
}
_SEVERE = {"stream_stalled", "clock_mismatch", "disk_full", "analysis_failed", "unit_implausible", "paused"}
_SEVERE |= {"recorder_stalled", "presenter_stalled", "stream_changed", "no_stimulus"}
_STATES = {"waiting": "Waiting for the participant", "evidence": "Stopped on evidence"}
_RECENT_TRIALS = 20
_FEWEST_TO_JUDGE = 5
_GOOD_HIT_RATE, _BAD_HIT_RATE = 0.8, 0.5


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str
    tone: str = "plain"  # or good, found, warn, bad


@dataclass(frozen=True)
class Banner:
    code: str
    message: str
    tone: str


@dataclass(frozen=True)
class Status:
    title: str
    state: str
    paused: bool
    ended: bool
    computing: bool
    progress: float | None  # the share that is done
    recording: tuple[str, str]  # a text and its tone
    tiles: tuple[Tile, ...]
    alerts: list[Banner]
    controls: tuple[str, ...]
    player: Player | None
    next_page: str | None


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def condensed(alerts: Sequence[Alert], most: int = 2) -> list[Alert]:
    """Many alerts of one kind become one, and the severe ones come first."""
    groups: dict[str, list[Alert]] = defaultdict(list)
    for alert in alerts:
        groups[alert.code].append(alert)
    result = []
    for code, group in sorted(groups.items(), key=lambda item: item[0] not in _SEVERE):
        if len(group) <= most:
            result += group
        elif group[0].channel:
            result.append(Alert(code, f"{group[0].message} Also on {some([str(a.channel) for a in group[1:]])}."))
        else:
            result.append(Alert(code, f"{group[-1].message} There were {len(group) - 1} more like it."))
    return result


def _signal(state: MonitorState) -> Tile:
    signal = state.snapshot.signal
    codes = {alert.code for alert in state.alerts}
    if not state.snapshot.totals.layout:
        return Tile("Signal", "No signal", "Behaviour only")
    if codes & {"recorder_stalled", "disk_full"}:
        return Tile("Signal", "Unknown", "until the recording goes on", "warn")
    if "stream_stalled" in codes:
        return Tile("Signal", "Stalled", "No samples are arriving", "bad")
    if not signal:
        return Tile("Signal", "Waiting", "for the first second")
    states = zip(signal.layout.names, signal.status, strict=True)
    faults = [f"{name} {CHANNEL_STATES[status]}" for name, status in states if status != "good"]
    total = len(signal.status)
    unmarked = len(faults) - signal.status.count("marked_bad")
    severe = unmarked > total / 4 or "clock_mismatch" in codes
    tone = "bad" if severe else "warn" if unmarked or codes & {"samples_lost", "clock_jump", "blinks"} else "good"
    lost = sum(lost for _, lost in signal.losses if lost > 0)
    detail = some(faults, 3) or f"{signal.sfreq:.2f} Hz · {f'{lost:,}' if lost else 'no'} samples lost"
    return Tile("Signal", f"{total - len(faults)} of {total} good", detail, tone)


def _task(state: MonitorState) -> Tile:
    answers = state.snapshot.totals.answers
    recent = [answer for answer in answers.in_order if answer.wanted][-_RECENT_TRIALS:]
    if not recent and state.snapshot.totals.plan.expects_responses:
        return Tile("Task", "Waiting", "for the first target")
    if not recent:
        return Tile("Task", "None", "No responses are asked for")
    hits = [answer.rt for answer in recent if answers.is_hit(answer.rt)]
    share = len(hits) / len(recent)
    speed = f" · median {statistics.median(hits) * 1000:.0f} ms" if hits else ""
    if any(answer.intensity is not None for answer in recent):
        return Tile("Task", f"{share:.0%} answered", f"Last {len(recent)} trials near the threshold{speed}")
    if share >= _GOOD_HIT_RATE:
        tone = "good"
    else:
        tone = "bad" if share < _BAD_HIT_RATE and len(recent) >= _FEWEST_TO_JUDGE else "warn"
    if any(answer.choice for answer in recent):
        judged = [answer.correct for answer in recent if answer.correct is not None]
        accuracy = f" · {sum(judged) / len(judged):.0%} correct" if judged else ""
        return Tile("Task", f"{share:.0%} answered", f"Last {len(recent)} trials{accuracy}{speed}", tone)
    return Tile("Task", f"{share:.0%} hits", f"Last {len(recent)} targets{speed}", tone)


def _effect(state: MonitorState) -> Tile:
    if state.run.blind:
        return Tile("Effect", "Blind", "Effects are hidden")
    headlines = [interim.headline for interim in state.interim_verdicts if interim.headline]
    asked = len(state.conclusions.questions)
    drawn = len(state.conclusions.drawn)
    if (
        asked and state.run.ended and (state.concluded or state.has_final_tests)
    ):  # one-look tests may have answered what these had not
        value = counted(drawn, "conclusion") if drawn else "No conclusion"
        return Tile("Effect", value, f"of {counted(asked, 'primary question')}", "good" if drawn else "plain")
    if all(interim.headline is None for interim in state.interim_verdicts):
        return Tile("Effect", "No running test", "See the views below")
    if not headlines:
        return Tile("Effect", "Not yet", "Too few trials")
    detail = " · ".join(headlines[1:]) or ("Sequential verdict, α = 0.05" if asked else "So far")
    has_verdict = any(interim.verdicts for interim in state.interim_verdicts)
    tone = "good" if state.conclusions.drawn else "found" if has_verdict else "plain"
    return Tile("Effect", headlines[0], detail, tone)


def _time(state: MonitorState) -> tuple[Tile, float | None]:
    snapshot = state.snapshot
    run = state.run
    progress = snapshot.progress
    trials = snapshot.totals.trials
    rejected = sum(bool(trial.rejected) for trial in trials)
    counts = f"{len(trials) - rejected} kept, {rejected} rejected"
    tone = "warn" if len(trials) >= 10 and rejected > len(trials) / 3 else "plain"
    if progress.total:
        value = (
            f"{clock(snapshot.elapsed)} in all"
            if progress.ended or run.ended
            else f"{clock(progress.seconds_left or 0)} left"
        )
        return Tile(
            "Time", value, f"Trial {progress.done} of {progress.total} · {counts}", tone
        ), progress.done / progress.total
    length = run.player.length if run.player else run.duration
    if length and not run.ended:
        return Tile("Time", f"{clock(length - snapshot.elapsed)} left", counts, tone), snapshot.elapsed / length
    return Tile("Time", f"{clock(snapshot.elapsed)} {'in all' if run.ended else 'so far'}", counts, tone), None


def _phase(state: MonitorState) -> str:
    run = state.run
    progress = state.snapshot.progress
    if state.is_computing:
        return f"Computing the tests: {run.testing}" if run.testing else "Computing the tests"
    if run.ended and not progress.ended:
        return "Ended"
    codes = {alert.code for alert in state.alerts}
    if "presenter_stalled" in codes and not run.ended:
        return "Presenter frozen"
    if "recorder_stalled" in codes and not run.ended:
        return "Recorder frozen"
    if run.player and run.player.paused:
        return "Paused"
    return _STATES.get(progress.state, progress.state.capitalize()) if progress.total else "Running"


def _recording(run: RunInfo) -> tuple[str, str]:
    if not run.recording:
        return "Not recording", "plain"
    codes = {alert.code for alert in run.alerts}
    if "disk_full" in codes:
        return f"Cannot write {run.recording}", "bad"
    if "recorder_stalled" in codes:
        return f"Not writing {run.recording}", "bad"
    return (f"Saved {run.recording}", "good") if run.ended else (f"Recording {run.recording}", "live")


def status(state: MonitorState, for_gelling: bool = False) -> Status:
    """The view for gelling has no tiles, and lists the channels' faults itself."""
    run = state.run
    (time, share) = _time(state)
    alerts = [
        alert for alert in state.alerts if not (for_gelling and alert.code in (*CHANNEL_STATES, "channel_excused"))
    ]
    return Status(
        title=run.title,
        state=_phase(state),
        paused=run.player.paused if run.player else state.snapshot.progress.state == "paused",
        ended=run.ended,
        computing=state.is_computing,
        progress=share,
        recording=_recording(run),
        tiles=() if for_gelling else (_signal(state), _task(state), _effect(state), time),
        alerts=[
            Banner(alert.code, alert.message, "bad" if alert.code in _SEVERE else "warn") for alert in condensed(alerts)
        ],
        controls=run.controls,
        player=run.player,
        next_page=run.next_page,
    )
