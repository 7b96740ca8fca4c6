from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtmsi.cli.options import AsJson, Faults, Folder, OwnAnalyses, PageFlags, Trials, grouped
from rtmsi.cli.simulate import Effect
from rtmsi.errors import RtmsiError


@grouped
def demo(
    page: PageFlags,
    paradigm: Annotated[
        str, Argument(metavar="PARADIGM", help="A shipped name, a TOML file, or a script that calls rtmsi.connect.")
    ] = "tour",
    trials: Trials = None,
    seed: Annotated[int, Option(min=0, help="Of the schedule and the simulation.")] = 1,
    out: Folder = Path("data"),
    headless: Annotated[bool, Option("--headless", help="Use no screen and no sound device.")] = False,
    effect: Effect = "typical",
    faults: Faults = None,
    analyses: OwnAnalyses = None,
    as_json: AsJson = False,
) -> None:
    """Run a simulated participant through the real presenter, recorder and engine."""
    from rtmsi.session.processes.children import Child

    if paradigm.lower().endswith(".py") or paradigm == "psychopy-script":
        _demo_script(paradigm, effect, faults, seed, out, page, as_json, bool(trials or headless or analyses))
        return
    with ExitStack() as stack, ExitStack() as children:
        # They load while this process does.
        simulator, presenter = (children.enter_context(Child(role)) for role in ("simulator", "presenter"))
        from rtmsi.analyses.plugins import options_to_run
        from rtmsi.cli.ending import conclude_run
        from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
        from rtmsi.design.schedule.trials import check_size
        from rtmsi.session.experiment import run_experiment
        from rtmsi.session.rigs import simulated_rig
        from rtmsi.session.run_files import next_files
        from rtmsi.simulate.perception import at_true_thresholds
        from rtmsi.simulate.setup import make_setup
        from rtmsi.streams import lsl
        from rtmsi.streams.protocol import Session
        from rtmsi.views.terminal import say

        design = at_true_thresholds(with_trials(load_paradigm(paradigm, analyses=analyses or ()), trials))
        options = options_to_run(design)
        check_size(design)
        # Most people need hundreds of trials for a race verdict, so the demo seats one of the few who do not.
        setup = make_setup("strong" if effect == "typical" else effect, faults or (), seed=seed)
        lsl.configure(network := lsl.Network("loopback"))
        say(f"Starting {design.name} with a simulated participant. Escape or Ctrl-C stops it.")
        if headless:
            say("Headless: going on without screen and sound.")
        booth = simulated_rig(simulator, design, setup)
        session = Session(
            subject="demo",
            seed=seed,
            paradigm=booth.paradigm,
            rig=booth.rig,
            simulated=True,
            left_out=("screen", "sound") if headless else (),
        )
        files = next_files(out, session.subject, design.name)
        watch = stack.enter_context(replace(page, no_browser=page.no_browser or headless).watch())
        outcome = run_experiment(
            session, files, network, watch, options, lambda: booth.seat_participant(session), presenter
        )
        children.close()
        conclude_run(outcome, watch, as_json, files.report)


def _demo_script(
    name: str, effect: str, faults: Faults, seed: int, out: Path, page: PageFlags, as_json: bool, is_altered: bool
) -> None:
    from rtmsi.cli.ending import conclude_run
    from rtmsi.design.toml_files import shipped_scripts
    from rtmsi.session.run_files import next_files
    from rtmsi.session.script_demo import demo_script
    from rtmsi.simulate.setup import make_setup

    script = shipped_scripts().get(name, Path(name))
    if not script.is_file():
        raise RtmsiError(f"There is no script {script}. Check the path.")
    if is_altered:
        raise RtmsiError(
            "A script sets its own trials and opens its own window. Drop --trials, --headless and --analysis."
        )
    setup = make_setup("strong" if effect == "typical" else effect, faults or (), seed=seed)
    files = next_files(out, "demo", script.stem)
    with page.watch() as watch:
        conclude_run(demo_script(script, setup, files.recording, watch), watch, as_json, files.report)
