from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from rtmsi.cli.options import Folder, NetworkFlags, RigName, grouped
from rtmsi.errors import RtmsiError

if TYPE_CHECKING:
    from rtmsi.design.stimuli import Output


@grouped
def calibrate(
    lab: NetworkFlags,
    rig: RigName,
    screen: Annotated[str | None, Option(metavar="CHANNEL", help="A photodiode on the middle of the screen.")] = None,
    sound: Annotated[str | None, Option(metavar="CHANNEL", help="A microphone where the ear will be.")] = None,
    touch: Annotated[str | None, Option(metavar="CHANNEL", help="An accelerometer on a tactor.")] = None,
    led: Annotated[str | None, Option(metavar="CHANNEL", help="A photodiode on the stimulator's LED.")] = None,
    stream: Annotated[str | None, Option(metavar="NAME", help="The sensors' stream. Default: the amplifier's.")] = None,
    trials: Annotated[int, Option(min=5, help="For each output.")] = 30,
    verify: Annotated[
        bool, Option("--verify", help="Present all together with the stored lags; store nothing.")
    ] = False,
    level: Annotated[bool, Option("--level", help="Play a tone on the left, and ask what a meter reads.")] = False,
    seconds: Annotated[float, Option(min=0.2, max=120, help="How long that tone lasts.")] = 10.0,
    out: Folder = Path("data"),
) -> None:
    """Measure each output's lag and the sound level, and store them beside the rig file."""
    from rtmsi.design import probes
    from rtmsi.design.calibration import Calibration, load_rig_with_calibration, save_calibration
    from rtmsi.design.rig import Amplifier
    from rtmsi.design.toml_files import locate, shipped_folder
    from rtmsi.figures.tables import Table
    from rtmsi.session import calibrate as measuring
    from rtmsi.views.terminal import print_tables, say

    named: dict[Output, str | None] = {"screen": screen, "sound": sound, "touch": touch, "led": led}
    sensors = {output: channel for output, channel in named.items() if channel}
    if not sensors and not level:
        raise RtmsiError(
            "Say what to measure: --screen, --sound, --touch or --led with its sensor's channel, or --level."
        )
    path, (booth, stored) = locate("rig", rig), load_rig_with_calibration(rig)
    if path.parent == shipped_folder("rig"):
        raise RtmsiError(f"'{rig}' is a shipped example. Make it yours first: rtmsi new {rig} my-rig.toml")
    network = lab.configure(booth.network, booth.peers)

    if level:
        played = measuring.meter_calibration(stored, booth)
        seconds = probes.METER_S if booth.device("sound") else seconds  # a track has one length
        say(f"A 1 kHz tone will play on the left for {seconds:g} s. Hold the meter where the ear will be.")
        measuring.present(
            probes.level_paradigm(seconds), booth.model_copy(update={"amplifier": None}), played, network, out, ()
        )
        reading = typer.prompt("Meter reading in dB SPL", type=float, err=True)
        stored = stored.model_copy(update={"level": measuring.level_from_meter(reading, played, booth)})
        say(f"Stored in {save_calibration(stored, path)}. Leave every volume control as it is now.")
    if sensors:
        if stream:
            booth = booth.model_copy(update={"amplifier": Amplifier(stream=stream)})
        if booth.amplifier is None:
            raise RtmsiError("The rig has no [amplifier]. Name the stream that carries the sensors with --stream.")
        played = stored if verify else Calibration(level=measuring.meter_calibration(stored, booth).level)
        paradigm = probes.lag_paradigm(list(sensors), trials, together=verify)
        recording = measuring.present(paradigm, booth, played, network, out, list(sensors.values()))
        lags = measuring.measure_lags(recording, sensors, booth)
        rows = [
            [name, sensors[name], f"{lag.lag_ms:.2f}", f"{lag.jitter_ms:.2f}", str(lag.n)] for name, lag in lags.items()
        ]
        header = ("Output", "Sensor", "Error (ms)" if verify else "Lag (ms)", "Jitter (ms)", "n")
        print_tables([Table("Physical onset against the marker" if verify else "Lags", header, rows)])
        if not verify:
            say(f"Stored in {save_calibration(stored.model_copy(update={'lags': stored.lags | lags}), path)}.")
