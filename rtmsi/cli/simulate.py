from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import Faults, ParadigmName, Trials

Effect = Annotated[
    str,
    Option(metavar="none|additive|typical|strong", help="With additive, responses simply add and RTs follow a race."),
]


def simulate(
    paradigm: ParadigmName,
    out: Annotated[Path, Option(metavar="FILE", help="A new XDF file.")],
    trials: Trials = None,
    channels: Annotated[int, Option(min=1, help="Of EEG.")] = 32,
    rate: Annotated[float, Option(min=100, max=20000, metavar="HZ", help="The sampling rate.")] = 500.0,
    effect: Effect = "typical",
    seed: Annotated[int, Option(min=0, help="Of the schedule and the simulation.")] = 1,
    faults: Faults = None,
) -> None:
    """Write a simulated recording, without waiting for it."""
    from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
    from rtmsi.simulate.offline import write_simulation
    from rtmsi.simulate.setup import make_setup
    from rtmsi.views.terminal import say

    setup = make_setup(effect, faults or (), seed=seed, channels=channels, sfreq=rate)
    write_simulation(with_trials(load_paradigm(paradigm), trials), setup, out)
    say(f"Recording: {out}")
