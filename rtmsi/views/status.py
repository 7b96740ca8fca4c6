"""The head of the live page: what the run is doing, whether it is being recorded, its tiles and its alerts."""

from dataclasses import dataclass

from rtmsi.views.alert_words import CHANNEL_STATES, SEVERE, condensed
from rtmsi.views.monitor_state import MonitorState, Player, RunInfo
from rtmsi.views.tiles import Tile, effect_tile, share_done, signal_tile, task_tile, time_tile

_PHASES = {"waiting": "Waiting for the participant", "evidence": "Stopped on evidence"}
_CHANNEL_ALERTS = (*CHANNEL_STATES, "channel_excused")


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


def _phase(state: MonitorState) -> str:
    run = state.run
    progress = state.snapshot.progress
    if state.is_computing:
        return f"Computing the tests: {run.testing}" if run.testing else "Computing the tests"
    if run.ended and not progress.ended:
        return "Ended"
    alert_codes = {alert.code for alert in state.alerts}
    if "presenter_stalled" in alert_codes and not run.ended:
        return "Presenter frozen"
    if "recorder_stalled" in alert_codes and not run.ended:
        return "Recorder frozen"
    if run.player and run.player.paused:
        return "Paused"
    if not progress.total:  # no presenter of ours tells of its state
        return "Running"
    return _PHASES.get(progress.state, progress.state.capitalize())


def _recording(run: RunInfo) -> tuple[str, str]:
    """Return whether the run is being recorded, as a text and its tone."""
    if not run.recording:
        return "Not recording", "plain"
    alert_codes = {alert.code for alert in run.alerts}
    if "disk_full" in alert_codes:
        return f"Cannot write {run.recording}", "bad"
    if "recorder_stalled" in alert_codes:
        return f"Not writing {run.recording}", "bad"
    if run.ended:
        return f"Saved {run.recording}", "good"
    return f"Recording {run.recording}", "live"


def status(state: MonitorState, for_gelling: bool = False) -> Status:
    """Return the head of the page. The view for gelling has no tiles, and lists the channels' faults itself."""
    run = state.run
    alerts = state.alerts
    tiles: tuple[Tile, ...] = ()
    if for_gelling:
        alerts = [alert for alert in alerts if alert.code not in _CHANNEL_ALERTS]
    else:
        tiles = (signal_tile(state), task_tile(state), effect_tile(state), time_tile(state))
    banners = []
    for alert in condensed(alerts):
        tone = "bad" if alert.code in SEVERE else "warn"
        banners.append(Banner(alert.code, alert.message, tone))
    return Status(
        title=run.title,
        state=_phase(state),
        paused=run.player.paused if run.player else state.snapshot.progress.state == "paused",
        ended=run.ended,
        computing=state.is_computing,
        progress=share_done(state),
        recording=_recording(run),
        tiles=tiles,
        alerts=banners,
        controls=run.controls,
        player=run.player,
        next_page=run.next_page,
    )
