from dataclasses import dataclass

import numpy as np

from rtmsi.plugin import Analysis, JsonKey, Settings, Table


class SwingSettings(Settings):
    condition: str = "AV"


@dataclass(frozen=True)
class Swings:
    by_channel: dict


def start(setup):
    setup.waveforms.keep([setup.settings(SwingSettings).condition])


def test(trials):
    def swing(k, channel):
        waves = trials.waveforms.of(trials.settings(SwingSettings).condition, k)  # trials × times
        return np.median(np.ptp(waves, axis=1)) if len(waves) else None

    return Swings(trials.each_channel("Swing", swing))


def rows(results):
    found = results.tested(Swings)
    return [{"channel": name, "peak_to_peak": uv} for name, uv in found.by_channel.items()] if found else []


def tables(results):
    return [Table("Median swing", ["Channel", "µV"], [list(row.values()) for row in rows(results)])]


SWING = Analysis(settings=SwingSettings, start=start, test=test, json=[JsonKey("swing", rows)], summary=tables)
