"""The power that `rtmsi plan` gives, beside that of whole simulated runs."""

import contextlib
import time

import numpy as np

import rtmsi
from benchmarks.made_up import command, simulated
from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
from rtmsi.simulate.setup import EFFECTS

# A paradigm, its question, the trials, the people, the channels, and the runs.
CASES = [
    ("go-no-go", "coactivation", 60, 1, 1, 100),
    ("flash-illusion", "illusion", 15, 1, 1, 100),
    ("av-mismatch", "mismatch", 200, 1, 32, 30),
    ("inverse-effectiveness", "inverse", 20, 8, 1, 30),
    ("at-steady-state", "ssr_additive:AT", 20, 1, 32, 30),
]


def planning(folder):
    with contextlib.chdir(folder):
        for name, question, trials, people, channels, runs in CASES:
            started = time.monotonic()
            rows = rtmsi.plan(name, trials=trials, people=people)["plan"]
            seconds = time.monotonic() - started
            (power,) = [row["power"] for row in rows if row["question"] == question]
            design = with_trials(load_paradigm(name), trials)
            found = []
            for run in range(runs):
                seeds = range(100 + run * people, 100 + (run + 1) * people)
                rate = 200 if channels > 1 else 100
                files = [
                    simulated(design, EFFECTS["realistic"], seed, channels, rate, f"sub-{seed}.xdf") for seed in seeds
                ]
                result = command("group", *files, "--jobs", 1) if people > 1 else rtmsi.analyze(files)
                found.append(any(row["question"] == question for row in result["conclusions"]))
                for file in files:
                    (folder / file).unlink()
            whose = f"{people} people" if people > 1 else "one person"
            measured = f"{power:.0%} for {np.mean(found):.0%}, in {seconds:.0f} s"
            yield f"`plan {name}`, {trials} trials, {whose}", f"{runs} simulated runs", "Within 10 points", measured
