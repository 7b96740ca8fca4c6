"""The four answers at a glance: signal, task, effect and time."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from rtmsi.engine.alerts import Alert
from rtmsi.views.json_result import verdict_rows
from rtmsi.views.monitor_state import Scene

CHANNEL_STATES = {
    "good": "good",
    "missing_values": "no values",
    "saturated": "saturated",
    "flat_channel": "flat",
    "noisy_channel": "noisy",
    "line_noise": "mains",
    "bridged": "bridged",
    "marked_bad": "marked bad",
    "unknown": "unit wrong",
}
_SEVERE = {"stream_stalled", "clock_mismatch", "disk_full", "analysis_failed", "unit_implausible", "paused"}
_STATES = {"waiting": "Waiting for the participant", "evidence": "Stopped on evidence"}
_RECENT_TRIALS = 20


class Tile(NamedTuple):
    label: str
    value: str
    detail: str
    tone: str = "plain"  # or good, warn, bad


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def some(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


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


def _signal(scene: Scene) -> Tile:
    signal, codes = scene.snapshot.signal, {alert.code for alert in scene.alerts}
    if not scene.snapshot.findings.layout:
        return Tile("Signal", "None", "Behaviour only")
    if "stream_stalled" in codes:
        return Tile("Signal", "Stalled", "No samples are arriving", "bad")
    if not signal:
        return Tile("Signal", "Waiting", "for the first second")
    states = zip(signal.layout.names, signal.status, strict=True)
    faults = [f"{name} {CHANNEL_STATES[state]}" for name, state in states if state != "good"]
    total, unmarked = len(signal.status), len(faults) - signal.status.count("marked_bad")
    severe = unmarked > total / 4 or "clock_mismatch" in codes
    tone = "bad" if severe else "warn" if unmarked or codes & {"samples_lost", "clock_jump", "blinks"} else "good"
    lost = sum(lost for _, lost in signal.losses if lost > 0)
    detail = some(faults, 3) or f"{signal.sfreq:.2f} Hz · {f'{lost:,}' if lost else 'no'} samples lost"
    return Tile("Signal", f"{total - len(faults)} of {total} good", detail, tone)


def _task(scene: Scene) -> Tile:
    behaviour, plan = scene.snapshot.findings.behaviour, scene.snapshot.findings.plan
    recent = [answer.rt for answer in behaviour.answers if answer.wanted][-_RECENT_TRIALS:]
    if not recent:
        expected = plan.expects_responses
        return (
            Tile("Task", "Waiting", "for the first target")
            if expected
            else Tile("Task", "None", "No responses are asked for")
        )
    low, high = behaviour.window or (0, math.inf)
    hits = [rt for rt in recent if low <= rt <= high and math.isfinite(rt)]
    share = len(hits) / len(recent)
    speed = f" · median {statistics.median(hits) * 1000:.0f} ms" if hits else ""
    tone = "good" if share >= 0.8 else "warn" if share >= 0.5 or len(recent) < 5 else "bad"
    return Tile("Task", f"{share:.0%} hits", f"Last {len(recent)} targets{speed}", tone)


def _effect(scene: Scene) -> Tile:
    if scene.context.blind:
        return Tile("Effect", "Blind", "Effects are hidden")
    findings = scene.snapshot.findings
    detected = [row["detected"] for row in verdict_rows(findings) if row["driven"]]
    violated = [race.evidence.violated for race in findings.behaviour.races]
    parts = [f"{sum(detected)} of {len(detected)} detected"] if detected else []
    if len(violated) > 1:
        parts.append(f"{sum(violated)} of {len(violated)} races violated")
    elif violated:
        parts.append("Race violated" if violated[0] else "No race verdict")
    if not parts:
        expected = findings.bins or (findings.plan.paradigm and findings.plan.paradigm.pairs)
        return (
            Tile("Effect", "Not yet", "Too few trials")
            if expected
            else Tile("Effect", "No running test", "See the evoked responses")
        )
    detail = parts[1] if len(parts) > 1 else "Sequential verdict, α = 0.05"
    return Tile("Effect", parts[0], detail, "good" if any(detected + violated) else "plain")


def _time(scene: Scene) -> tuple[Tile, float | None]:
    snapshot, context = scene.snapshot, scene.context
    progress, trials = snapshot.progress, snapshot.findings.trials
    rejected = sum(bool(trial.rejected) for trial in trials)
    counts = f"{len(trials) - rejected} kept, {rejected} rejected"
    tone = "warn" if len(trials) >= 10 and rejected > len(trials) / 3 else "plain"
    if progress.total:
        value = (
            f"{clock(snapshot.elapsed)} in all"
            if progress.ended or context.ended
            else f"{clock(progress.seconds_left or 0)} left"
        )
        return Tile(
            "Time", value, f"Trial {progress.done} of {progress.total} · {counts}", tone
        ), progress.done / progress.total
    length = context.player.length if context.player else context.duration
    if length and not context.ended:
        return Tile("Time", f"{clock(length - snapshot.elapsed)} left", counts, tone), snapshot.elapsed / length
    return Tile("Time", f"{clock(snapshot.elapsed)} {'in all' if context.ended else 'so far'}", counts, tone), None


def status(scene: Scene) -> dict[str, Any]:
    context, progress = scene.context, scene.snapshot.progress
    time, share = _time(scene)
    state = _STATES.get(progress.state, progress.state.capitalize()) if progress.total else "Running"
    if context.ended and not progress.ended:
        state = "Ended"
    elif context.player and context.player.paused:
        state = "Paused"
    failing = any(alert.code == "disk_full" for alert in context.alerts)
    if not context.recording:
        recording = ("Not recording", "plain")
    elif failing:
        recording = (f"Cannot write {context.recording}", "bad")
    else:
        recording = (
            (f"Saved {context.recording}", "good") if context.ended else (f"Recording {context.recording}", "live")
        )
    return {
        "title": context.title,
        "state": state,
        "paused": context.player.paused if context.player else progress.state == "paused",
        "ended": context.ended,
        "progress": share,
        "recording": recording,
        "tiles": [tile._asdict() for tile in (_signal(scene), _task(scene), _effect(scene), time)],
        "alerts": [
            {"code": alert.code, "message": alert.message, "tone": "bad" if alert.code in _SEVERE else "warn"}
            for alert in condensed(scene.alerts)
        ],
        "controls": context.controls,
        "player": vars(context.player) if context.player else None,
    }
