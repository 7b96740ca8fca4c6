"""Measuring a rig: each output's lag from a sensor on the amplifier, and the sound level from a meter."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.booth.checks import route
from rtmsi.design.calibration import ASSUMED_FULL_SCALE_DB, Calibration, Lag, Level
from rtmsi.design.options import Options
from rtmsi.design.paradigm import Paradigm
from rtmsi.design.probes import METER_DB
from rtmsi.design.rig import Rig
from rtmsi.design.stimuli import Output
from rtmsi.design.toml_files import validate
from rtmsi.engine.offline import fold_files
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import RtmsiError
from rtmsi.session.experiment import run_experiment
from rtmsi.session.run_files import next_files
from rtmsi.session.watch import Viewing
from rtmsi.streams.lsl import Network
from rtmsi.streams.protocol import Session

_QUIET_UNTIL_S = -0.05


def present(
    paradigm: Paradigm, rig: Rig, calibration: Calibration, network: Network, folder: Path, channels: Sequence[str]
) -> Path:
    """Through the very presenter and recorder that a run uses. Returns the recording."""
    rig = rig.model_copy(update={"late_trials": "keep"})
    session = Session(subject="rig", seed=0, paradigm=paradigm, rig=rig, calibration=calibration)
    files = next_files(folder, session.subject, paradigm.name)
    options = Options(channels=channels, reject=False)
    outcome = run_experiment(session, files, network, Viewing(browser=False, quiet=True), options)
    if outcome.failure or outcome.state.snapshot.progress.state != "finished":
        raise RtmsiError(f"{outcome.failure or 'It was stopped.'} Nothing was stored.")
    return files.recording


def sensor_onset(values: Floats, times: Floats) -> float | None:
    """When the sensor first leaves its rest by a third of its swing, between samples. None if it never does."""
    quiet = times < _QUIET_UNTIL_S
    swing = np.abs(values - np.median(values[quiet]))
    threshold = swing.max() / 3
    if threshold <= max(5 * values[quiet].std(), swing[quiet].max()):
        return None
    k = int(np.argmax(swing >= threshold))
    return float(np.interp(threshold, swing[k - 1 : k + 1], times[k - 1 : k + 1]))


def measure_lags(path: Path, sensors: Mapping[Output, str], rig: Rig) -> dict[Output, Lag]:
    """From the onset that the presenter recorded for each stimulus to the one that its sensor shows."""
    channels = list(dict.fromkeys(sensors.values()))
    errors: dict[Output, list[float | None]] = {output: [] for output in sensors}

    def collect(epoch: Epoch) -> None:
        record = epoch.trial.record
        for output, channel in sensors.items():
            if record and output in record.onsets:
                onset = sensor_onset(epoch.data[channels.index(channel)], epoch.times)
                errors[output].append(None if onset is None else onset - (record.onsets[output] - record.onset))

    fold_files([path], Options(channels=channels, reject=False), collect=collect)
    lags = {}
    for output, found in errors.items():
        ms = 1000 * np.array([error for error in found if error is not None])
        if len(ms) < max(0.8 * len(found), 3):
            raise RtmsiError(
                f"{sensors[output]} shows {len(ms)} of {len(found)} onsets of the {output}. Check that the sensor "
                f"sits on it, and that this is its channel. Nothing was stored; the recording is {path}."
            )
        lag, jitter = round(float(np.median(ms)), 2), round(float(ms.std(ddof=1)), 2)
        lags[output] = Lag(lag_ms=lag, jitter_ms=jitter, n=len(ms), date=_today(), route=route(rig, output))
    return lags


def meter_calibration(calibration: Calibration, rig: Rig) -> Calibration:
    """The one to play the meter's tone with. A level from other hardware is no guide to what is safe."""
    stale = calibration.level and calibration.level.route not in ("", route(rig, "sound"))
    return Calibration(level=None if stale else calibration.level)


def level_from_meter(reading: float, played_with: Calibration, rig: Rig) -> Level:
    if not 30 <= reading <= 120:
        raise RtmsiError(f"A reading of {reading:g} dB SPL is not plausible. Give what the meter showed, like 72.5.")
    full_scale = played_with.level.full_scale_db_spl if played_with.level else ASSUMED_FULL_SCALE_DB
    data = {
        "full_scale_db_spl": round(full_scale + reading - METER_DB, 2),
        "date": _today(),
        "route": route(rig, "sound"),
    }
    return validate(Level, data, "The meter reading")


def _today() -> str:
    return datetime.date.today().isoformat()
