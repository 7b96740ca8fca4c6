from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtmsi.cli.options import Folder, NetworkFlags, RigName, grouped
from rtmsi.errors import RtmsiError

if TYPE_CHECKING:
    from rtmsi.design.outputs import Output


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
    listen: Annotated[bool, Option("--listen", help="With no meter: hear the loudest tone, and confirm it.")] = False,
    side: Annotated[str, Option(metavar="NAME", help="Play it on this named output of the rig.")] = "left",
    seconds: Annotated[float, Option(min=0.2, max=120, help="How long that tone lasts.")] = 10.0,
    out: Folder = Path("data"),
) -> None:
    """Measure each output's lag and the sound level, and store them beside the rig file."""
    from rtmsi.cli import volume
    from rtmsi.cli.calibration_steps import Calibrating
    from rtmsi.design.rig.calibration import load_rig_with_calibration
    from rtmsi.design.toml_files import locate, shipped_folder

    channels: dict[Output, str | None] = {"screen": screen, "sound": sound, "touch": touch, "led": led}
    sensors = {output: channel for output, channel in channels.items() if channel}
    if listen:
        if level or sensors or verify:
            raise RtmsiError("--listen measures nothing. Give it by itself.")
        volume.listen(rig)
        return

    rig_file = locate("rig", rig)
    booth, calibration = load_rig_with_calibration(rig)
    if not sensors and not level:
        sensors = booth.onset_sensors.channels
        if not sensors:
            raise RtmsiError(
                "Say what to measure: --screen, --sound, --touch or --led with its sensor's channel, or --level. "
                "With no meter, confirm the volume with --listen."
            )
    if rig_file.parent == shipped_folder("rig"):
        raise RtmsiError(f"'{rig}' is a shipped example. Make it yours first: rtmsi new {rig} my-rig.toml")
    if side != "left" and not level:
        raise RtmsiError("--side says where the tone of --level plays. Add --level, or drop --side.")

    network = lab.configure(booth.network, booth.peers)
    outputs: list[Output] = list(sensors)
    if level:
        outputs.append("sound")
    steps = Calibrating(booth, rig_file, calibration, outputs=outputs, network=network, folder=out)
    if level:
        steps.measure_level(side, seconds)
    if sensors:
        steps.measure_lags(sensors, stream, trials, verify=verify)
