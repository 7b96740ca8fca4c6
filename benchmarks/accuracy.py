"""Checks that take too many runs for the test suite."""

from dataclasses import replace

import numpy as np

import rtmsi
from rtmsi.analyses import settled_conditions, start_engine
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.inputs.choice import choose_inputs
from rtmsi.options import Options
from rtmsi.simulate.brain import INTERACTION_S
from rtmsi.simulate.offline import simulated_chunks, write_simulation
from rtmsi.simulate.scalp import SOURCES
from rtmsi.simulate.setup import EFFECTS, Setup

STOPPING_RUNS = 300


def _until_settled(design, snr, seed):
    chunks = simulated_chunks(design, Setup(2, 200, seed, replace(EFFECTS["none"], snr=snr)))
    options = Options(channels=["Cz"], reject=False)
    engine, version = start_engine(choose_inputs([next(chunks) for _ in range(4)], options), options), 0
    for chunk in chunks:
        engine.feed(chunk)
        if version != (version := engine.version) and settled_conditions(engine.snapshot().totals):
            break
    state = sums_by_condition(engine.snapshot().totals)["A"]
    return bool(state.pooled[40].decided), state.n


def stopping(_):
    data = with_trials(load_paradigm("assr-40hz"), 90).model_dump() | {"stopping": {"on": "detected"}}
    data["analysis"]["steady_state"]["harmonics"] = 1
    design = Paradigm.model_validate(data)
    # The simulator's SNR holds on the channel with the strongest response, which of these two is Cz.
    (found, used), (false, _) = (
        np.mean([_until_settled(design, snr, s) for s in range(STOPPING_RUNS)], axis=0) for snr in (0.2, 0)
    )
    result = f"{used:.1f} trials, {found:.1%} detected; {false:.1%} with no response"
    yield f"Stopping on evidence at SNR 0.2, {STOPPING_RUNS} runs", "90 trials", "32 trials, 99%; 5%", result


def source_accuracy(folder):
    def found(effect, seed):
        path = folder / f"{effect}-{seed}.xdf"
        write_simulation(
            with_trials(load_paradigm("av-detection"), 120), Setup(64, seed=seed, effects=EFFECTS[effect]), path
        )
        earliest = rtmsi.sources(path)["sources"]["earliest"]
        path.unlink()
        if not earliest:
            return None
        distance = np.linalg.norm(np.subtract(earliest["position_mm"], SOURCES["interaction"][0][0]))
        return distance, 1000 * abs(earliest["time"] - INTERACTION_S[0])

    mm, ms = np.array([found("typical", seed) or (np.inf, np.inf) for seed in range(20)]).T
    result = f"{((mm <= 25) & (ms <= 10)).sum()} of 20; median {np.median(mm):.0f} mm and {np.median(ms):.0f} ms"
    yield (
        "Sources: a planted interaction, 64 electrodes, 120 trials",
        "Its true place",
        "Within 25 mm and 10 ms",
        result,
    )
    quiet = sum(found("none", seed) is None for seed in range(20))
    yield "Sources: null runs with no lasting effect", "", "19 of 20", f"{quiet} of 20"
