"""An analysis of your own: does a stimulus raise the power in a band, against the time just before it?

rtmsi simulate av-detection --trials 30 --out run.xdf
rtmsi analyze run.xdf --analysis examples/band_power.py
"""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from scipy import signal, stats

from rtmsi.plugin import Analysis, GroupResult, JsonKey, Running, Settings, Table


class BandSettings(Settings):
    """The keys of [analysis.band_power] in a paradigm."""

    band: tuple[float, float] = (8.0, 13.0)  # Hz
    before: tuple[float, float] = (-0.2, 0.0)  # seconds from the onset
    after: tuple[float, float] = (0.2, 0.4)


@dataclass(frozen=True)
class Row:
    condition: str
    n: int
    change_db: float


class BandPower(Running):
    """Each kept trial's change of power in dB, over all channels."""

    def __init__(self, settings):
        self.settings = settings
        self.changes = {}

    def power(self, epoch, window):
        data = epoch.crop(*window)[epoch.valid]
        hz, density = signal.periodogram(data, epoch.sfreq, "hann", nfft=round(4 * epoch.sfreq), detrend="linear")
        low, high = self.settings.band
        return density[:, (hz >= low) & (hz <= high)].mean()

    def add_epoch(self, epoch, cut):
        ratio = self.power(epoch, self.settings.after) / self.power(epoch, self.settings.before)
        self.changes.setdefault(epoch.condition, []).append(10 * np.log10(ratio))


def start(setup):
    return BandPower(setup.settings(BandSettings)) if setup.channels else None


def rows(results):
    running = results.running(BandPower)
    changes = running.changes if running else {}
    return [Row(name, len(changes[name]), float(np.mean(changes[name]))) for name in sorted(changes)]


def tables(results):
    cells = [[row.condition, row.n, row.change_db] for row in rows(results)]
    return [Table("Band power", ["Condition", "Trials", "Change (dB)"], cells)]


def figures(results):
    found = rows(results)
    bars = go.Bar(x=[row.condition for row in found], y=[row.change_db for row in found])
    return [go.Figure(bars, {"title": "Change of band power", "yaxis": {"title": "dB"}})]


def methods(results):
    low, high = results.settings(BandSettings).band
    return [f"Power at {low:g}–{high:g} Hz was compared before and after the onset."]


def over_people(people):
    changes = {}
    for person in people:
        for row in person.json.get("band_power", []):
            changes.setdefault(row["condition"], []).append(row["change_db"])
    found = [
        {"condition": name, "people": len(db), "change_db": np.mean(db), "p": stats.ttest_1samp(db, 0).pvalue}
        for name, db in changes.items()
        if len(db) > 1
    ]
    cells = [list(row.values()) for row in found]
    table = Table("Band power over people", ["Condition", "People", "Change (dB)", "p, uncorrected"], cells)
    return GroupResult({"band_power": found}, tables=[table])


BAND_POWER = Analysis(
    settings=BandSettings,
    start=start,
    json=[JsonKey("band_power", rows, live=True)],
    summary=tables,
    figures=figures,
    methods=methods,
    group=over_people,
)
