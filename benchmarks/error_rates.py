"""Rewrites the tables of docs/error-rates.md: python -m benchmarks.error_rates

With words, it measures only the situations whose names hold one, and leaves the other rows as they are.
`--runs 0.2` does a fifth of the runs, and only prints them.
"""

import argparse
import contextlib
import math
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/error-rates.md"
TABLES = {
    "verdicts": "## Verdicts, with no true effect\n\n| Situation | Verdict | Runs | False | Withheld |",
    "effects": "## Verdicts, with a true effect\n\n| Situation | Verdict | Runs | Found | Withheld |",
    "published": "## Tests that give no verdict, with no true effect\n\n| Situation | Test | Runs | False |",
}


def run(number, seed):
    from benchmarks.situations import SITUATIONS, outcomes

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return outcomes(SITUATIONS[number], seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=float, default=1.0)
    asked = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import numpy as np

    from benchmarks.situations import SITUATIONS

    lines = {kind: [] for kind in TABLES}
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for number, item in enumerate(SITUATIONS):
            if asked.words and not any(word in item.name for word in asked.words):
                continue
            runs, started = math.ceil(item.runs * asked.runs), time.monotonic()
            shares = np.mean(list(pool.map(run, [number] * runs, range(runs))), axis=0)
            for test, (found, withheld) in zip(item.tests, shares, strict=True):
                kind = "effects" if item.has_effect else "published" if test.published else "verdicts"
                cells = [item.name, test.name, f"{runs:,}", f"{found:.1%}"]
                if kind != "published":
                    cells.append(f"{withheld:.0%}" if withheld else "")
                lines[kind].append(f"| {' | '.join(cells)} |")
                print(lines[kind][-1], f"{time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)
    if asked.runs == 1:
        rewrite(lines, [item.name for item in SITUATIONS])


def rewrite(measured, names):
    """A situation that was not measured now keeps its rows."""
    text, *tables = PAGE.read_text(encoding="utf-8").split("\n## Verdicts, with no true effect")
    old = "## Verdicts, with no true effect" + tables[0]
    for kind, head in TABLES.items():
        rows = [row for row in old.partition(head)[2].partition("\n## ")[0].splitlines() if row.startswith("| ")]
        lines = []
        for name in names:
            lines += [row for row in measured[kind] if row.startswith(f"| {name} |")] or [
                row for row in rows if row.startswith(f"| {name} |")
            ]
        text += "\n".join(["", head, "|---" * (head.count("|") - 1) + "|", *lines, ""])
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
