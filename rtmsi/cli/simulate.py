from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import Faults, ParadigmName, Trials
from rtmsi.errors import RtmsiError

Effect = Annotated[
    str,
    Option(
        metavar="NAME",
        help="none, additive, realistic, typical or strong. With additive, responses simply add and RTs follow a race. "
        "With realistic, effects are as small as people's, among reflex blinks, drifts, pops and muscle.",
    ),
]


def simulate(
    paradigm: ParadigmName,
    out: Annotated[Path, Option(metavar="FILE", help="A new XDF file.")],
    trials: Trials = None,
    channels: Annotated[int | None, Option(min=1, help="Of EEG. Default: 32.")] = None,
    rate: Annotated[
        float | None,
        Option(min=100, max=20000, metavar="HZ", help="The sampling rate. Default: 500, or that of --noise."),
    ] = None,
    effect: Effect = "typical",
    seed: Annotated[int, Option(min=0, help="Of the schedule and the simulation.")] = 1,
    faults: Faults = None,
    noise: Annotated[
        Path | None, Option(metavar="RECORDING", help="Take the channels and the background from it.")
    ] = None,
) -> None:
    """Write a simulated recording, without waiting for it."""
    from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
    from rtmsi.simulate.offline import write_simulation
    from rtmsi.simulate.real_noise import read_noise
    from rtmsi.simulate.setup import make_setup
    from rtmsi.views.terminal import say

    if noise and channels:
        raise RtmsiError("--noise brings its own channels. Leave out --channels.")
    setup = make_setup(effect, faults or (), seed=seed, channels=channels or 32, sfreq=rate or 500.0)
    if noise:
        real = read_noise(str(noise))
        setup = replace(setup, noise=str(noise), channels=len(real.channels), sfreq=rate or real.sfreq)
    write_simulation(with_trials(load_paradigm(paradigm), trials), setup, out)
    say(f"Recording: {out}")
