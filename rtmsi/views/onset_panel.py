"""Each trial's true onset against its marker, as the sensors show it."""

from rtmsi.engine.further.onset_sensors import OnsetSensorWatch
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.plots import BAD, PALETTE, Panel, Trace, axis, figure, label, rule, series, waiting

_TITLE = "True onsets"


def onsets(snapshot: Snapshot) -> Panel:
    measured = snapshot.summary_of(OnsetSensorWatch)
    if not measured:
        return waiting(_TITLE, "Waiting for the first stimulus on a sensor.")
    data: list[Trace] = []
    for k, channel in enumerate(dict.fromkeys(item.channel for item in measured)):
        readings = [(item.trial, item.reading) for item in measured if item.channel == channel]
        seen = [(trial, 1000 * reading) for trial, reading in readings if not isinstance(reading, str)]
        points = {"x": [trial for trial, _ in seen], "y": series([ms for _, ms in seen])}
        marker = {"color": PALETTE[k % len(PALETTE)], "size": 6}
        data.append({**points, "mode": "markers", "name": label(channel), "showlegend": True, "marker": marker})
    never = sorted({item.trial for item in measured if item.reading == "never"})
    if never:
        marker = {"color": BAD, "size": 9, "symbol": "x"}
        data.append({"x": never, "y": [0] * len(never), "mode": "markers", "name": "Never came", "marker": marker})
    trials = len({item.trial for item in measured if not isinstance(item.reading, str)} - set(never))
    return figure(
        _TITLE,
        data,
        f"{trials} trials measured" + (f", {len(never)} with no stimulus" if never else ""),
        "bad" if never else "plain",
        xaxis=axis("Trial", rangemode="tozero"),
        yaxis=axis("After the marker (ms)"),
        shapes=[rule("y", 0)],
    )
