"""The power that `rtmsi plan` gives, beside that of whole simulated runs."""

import contextlib
import functools
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import rtmsi
from benchmarks.made_up import command
from benchmarks.planning_between import planning_between
from rtmsi.cores import one_blas_thread
from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import EFFECTS, Setup

# A paradigm, its question, the trials, the people, the channels, and the runs.
CASES = [
    ("go-no-go", "coactivation", 60, 1, 1, 200),
    ("flash-illusion", "illusion", 15, 1, 1, 200),
    ("av-mismatch", "mismatch", 200, 1, 32, 100),
    ("inverse-effectiveness", "inverse", 20, 8, 1, 100),
    ("at-steady-state", "ssr_additive:AT", 20, 1, 32, 200),
    ("at-steady-state", "ssr_additive:AT", 40, 1, 32, 200),
]


def _is_concluded(name, question, trials, people, channels, run):
    design = with_trials(load_paradigm(name), trials)
    rate = 200 if channels > 1 else 100
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), one_blas_thread():
        for seed in range(1000 + run * people, 1000 + (run + 1) * people):
            setup = Setup(channels, rate, seed, EFFECTS["realistic"], is_one_of_many=people > 1)
            write_simulation(design, setup, Path(f"sub-{seed}.xdf"))
        files = sorted(Path().glob("*.xdf"))
        result = command("group", *files, "--jobs", 1) if people > 1 else rtmsi.analyze(files)
    return any(row["question"] == question for row in result["conclusions"])


def planning(_):
    for name, question, trials, people, channels, runs in CASES:
        started = time.monotonic()
        rows = rtmsi.plan(name, trials=trials, people=people)["plan"]
        seconds = time.monotonic() - started
        (power,) = [row["power"] for row in rows if row["question"] == question]
        one = functools.partial(_is_concluded, name, question, trials, people, channels)
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            found = np.mean(list(pool.map(one, range(runs))))
        whose = f"{people} people" if people > 1 else "one person"
        measured = f"{power:.0%} for {found:.0%}, in {seconds:.0f} s"
        yield f"`plan {name}`, {trials} trials, {whose}", f"{runs} simulated runs", "Within 10 points", measured
    yield from planning_between()
