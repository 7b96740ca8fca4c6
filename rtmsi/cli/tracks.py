from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import ParadigmName


def tracks(
    paradigm: ParadigmName, out: Annotated[Path, Option(metavar="DIR", help="The root of the SD card.")]
) -> None:
    """Write a paradigm's sounds for a WAV Trigger or Tsunami, with those that calibrate plays."""
    from rtmsi.design.loading.paradigm_file import load_paradigm
    from rtmsi.design.probes import METER_DB, METER_S, lag_paradigm, level_paradigm, rising_paradigm
    from rtmsi.design.stimuli.wave import Audible
    from rtmsi.devices.tracks import write_tracks

    calibration_paradigms = [
        lag_paradigm(["sound"], 1, together=False),
        level_paradigm(METER_S),
        rising_paradigm({"both": METER_DB}),
    ]
    for design in (load_paradigm(paradigm), *calibration_paradigms):
        sounds = {name: stimulus for name, stimulus in design.used.items() if isinstance(stimulus, Audible)}
        for path in write_tracks(sounds, out):
            print(path)
