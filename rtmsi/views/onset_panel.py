"""Each trial's true onset against its marker, as the sensors show it."""

from rtmsi.engine.further.onset_sensors import OnsetSensorWatch
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.colors import BAD, color
from rtmsi.figures.plots import Panel, Trace, axis, figure, label, rule, series, waiting

_TITLE = "True onsets"


def _points(name: str, trials: list[int], delays_ms: list[float], marker: dict[str, object]) -> Trace:
    return {"x": trials, "y": series(delays_ms), "mode": "markers", "name": label(name), "marker": marker}


def onsets(snapshot: Snapshot) -> Panel:
    all_onsets = snapshot.summary_of(OnsetSensorWatch)
    if not all_onsets:
        return waiting(_TITLE, "Waiting for the first stimulus on a sensor.")

    # A reading is a delay in seconds, or a code for why there is none.
    data = []
    measured_trials: set[int] = set()
    channels = dict.fromkeys(onset.channel for onset in all_onsets)
    for channel in channels:
        trials = []
        delays_ms = []
        for onset in all_onsets:
            if onset.channel == channel and not isinstance(onset.reading, str):
                trials.append(onset.trial)
                delays_ms.append(1000 * onset.reading)
        marker = {"color": color(channel), "size": 6}
        data.append(_points(channel, trials, delays_ms, marker) | {"showlegend": True})
        measured_trials.update(trials)

    never_came = {onset.trial for onset in all_onsets if onset.reading == "never"}
    headline = f"{len(measured_trials - never_came)} trials measured"
    tone = "plain"
    if never_came:
        cross = {"color": BAD, "size": 9, "symbol": "x"}
        data.append(_points("Never came", sorted(never_came), [0] * len(never_came), cross))
        headline += f", {len(never_came)} with no stimulus"
        tone = "bad"
    xaxis = axis("Trial", rangemode="tozero")
    yaxis = axis("After the marker (ms)")
    return figure(_TITLE, data, headline, tone, xaxis=xaxis, yaxis=yaxis, shapes=[rule("y", 0)])
