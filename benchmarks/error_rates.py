"""Rewrites the table in docs/error-rates.md: python -m benchmarks.error_rates EYES_CLOSED.edf"""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/error-rates.md"
NULL_RUNS, EFFECT_RUNS = 1000, 200
HEADER = "| Test | Default | False alarms, simulated | Power, simulated | False alarms, real | Power, real |"


def row(number, eeg):
    from benchmarks.error_cases import CASES, Noise, rate

    name, default, on_eeg, _ = CASES[number]
    cells = []
    for noise in (Noise(), Noise(eeg) if on_eeg else None):
        cells += (
            [f"{rate(number, noise, 0, NULL_RUNS):.1%}", f"{rate(number, noise, 1, EFFECT_RUNS):.0%}"]
            if noise
            else "––"
        )
    return f"| {name.replace('_', ' ').replace('erp', 'ERP')} | {'yes' if default else ''} | {' | '.join(cells)} |"


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import mne

    from benchmarks.error_cases import CASES

    if len(sys.argv) != 2:
        sys.exit(__doc__)
    eeg = mne.io.read_raw_edf(sys.argv[1], verbose="error").get_data()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        rows = list(pool.map(row, range(len(CASES)), [eeg] * len(CASES)))
    text = PAGE.read_text(encoding="utf-8").partition(HEADER)[0]
    PAGE.write_text("\n".join([text + HEADER, "|---" * 6 + "|", *rows, ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
