"""Work in real time, over LSL."""

import json
import re
import shutil
import time
from contextlib import contextmanager

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.measuring import process, spawn, spread
from rtmsi.streams.chunks import Samples
from rtmsi.streams.xdf.reader import XdfReader
from tests.support.browser import QUIET
from tests.support.programs import Program

SOAK_S = 600


@contextmanager
def sender(folder, channels, sfreq):
    with (
        (folder / "sent.txt").open("w") as log,
        spawn("benchmarks.peers", "send", channels, sfreq, stdout=log) as child,
    ):
        try:
            yield folder / "sent.txt"
        finally:
            child.kill()


@contextmanager
def monitor(folder, *flags):
    program = Program(("monitor", "--stream", "bench", "--no-browser", "--port", 0, "--json", *flags), folder)
    try:
        yield program
    finally:
        program.end()


def intake(folder):
    ratios = []
    with sender(folder, 306, 2000):
        for _ in range(3):
            runs = [process("benchmarks.peers", f"intake_{name}", 12)[2] for name in ("rtmsi", "mne_lsl")]
            (ours, our_epochs), (theirs, their_epochs) = (json.loads(out.splitlines()[-1]) for out in runs)
            assert min(our_epochs, their_epochs) >= 10
            ratios.append(ours / theirs)
    work = "CPU to take in and epoch 306 channels at 2 kHz"
    yield work, "mne-lsl `StreamLSL`, `EpochsStream`", "At most 0.5×", spread(ratios, digits=2)


def latency(folder):
    flags = ("--frequency", 20, "--window", 0.1, 0.6, "--record", folder / "latency.xdf")
    with sender(folder, 128, 1000) as log, monitor(folder, *flags) as program, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split()).new_page()
        page.goto(f"{program.url}#view=Overview")
        # The page sets this attribute once every panel has been drawn.
        page.evaluate("""() => { window.drawn = [];
            new MutationObserver(() => drawn.push([Date.now() / 1000, document.getElementById("tiles").textContent]))
                .observe(document.querySelector("main"), { attributeFilter: ["data-view"] }); }""")
        page.wait_for_timeout(80_000)
        drawn = page.evaluate("drawn")
        sent = np.loadtxt(log)
    counts = np.array([int(re.search(r"(\d+) kept", text)[1]) for _, text in drawn])
    shown = np.array([at for at, _ in drawn])[1:][np.diff(counts) > 0]
    assert np.diff(counts[len(counts) // 10 :]).max() == 1  # or else the latest epoch is not the one shown
    delays = (shown - sent[np.searchsorted(sent, shown) - 1])[8:] / 0.75
    result = f"{np.percentile(delays, 95):.2f} (median {np.median(delays):.2f}, worst {delays.max():.2f})"
    yield "Last sample to drawn page, 128 channels, 95th percentile", "An ISI of 750 ms", "Under 0.33", result


def soak(folder):
    path, behind, memory = folder / "soak.xdf", [], []
    with sender(folder, 512, 5000), monitor(folder, "--record", path, "--duration", SOAK_S) as program:
        program.until_state("Running")
        start, watched = time.monotonic(), psutil.Process(program.process.pid)
        while time.monotonic() - start < SOAK_S - 15:
            time.sleep(5)
            behind.append(time.monotonic() - start - program.get("api/result")["quality"]["seconds"])
            memory.append(watched.memory_info().rss)
        losses = program.json()["quality"]["losses"]
    with XdfReader(path, {1}) as reader:
        counter = np.concatenate([chunk.values[:, -1].copy() for chunk in reader.read() if isinstance(chunk, Samples)])
    path.unlink()
    lost, quarter = int(((np.diff(counter) - 1) % 2**16).sum()), len(behind) // 4
    assert not losses or lost
    growth = np.median(behind[-quarter:]) - np.median(behind[:quarter])
    result = f"{lost} of {len(counter):,} lost; backlog {growth:+.2f} s, memory {memory[-1] / memory[quarter]:.2f}×"
    yield "512 channels at 5 kHz for ten minutes, recorded and monitored", "A counter", "No loss, no backlog", result
