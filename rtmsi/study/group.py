"""Tests over people."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.combinations import Inequality
from rtmsi.engine.trials.answers import quantiles_of
from rtmsi.stats.groups import binomial_test, excess_at_quantiles, gondan_test, paired_t, percentile_chi_square
from rtmsi.stats.reaction_times import STEPS
from rtmsi.stats.resampling import p_over_all, sign_flip_test
from rtmsi.stats.sequential import ALPHA
from rtmsi.study.common import Row, Study
from rtmsi.study.contrasts import reliable_runs
from rtmsi.study.person import Person

# With fewer, no sign-flip test can reach α.
MIN_PEOPLE = 6
_FACTORS = ("condition", "harmonic", "area", "hemisphere")


def _too_few(n: int) -> str | None:
    return f"not yet: {n} of the {MIN_PEOPLE} people needed" if n < MIN_PEOPLE else None


def group_tests(people: Sequence[Person]) -> Study:
    study = Study()
    for tests in (_races, _chi_squares, _grand_averages, _power):
        tests(people, study)
    return study


def _races(people: Sequence[Person], study: Study) -> None:
    excesses = defaultdict(list)
    for behaviour in (person.behaviour for person in people):
        miller = [Inequality("Miller", (r.pair.redundant,), r.pair.singles, r.pair.delays) for r in behaviour.races]
        for item in (*miller, *behaviour.inequalities):
            excesses[item].append(excess_at_quantiles(*behaviour.sides(item), STEPS))
    for item, rows in excesses.items():
        d, reason = np.array(rows), _too_few(len(rows))
        row: Row = {
            "name": item.name,
            "inequality": str(item),
            "n": len(d),
            "violated": False,
            "p": None,
            "reason": reason,
        }
        if not reason:
            t, p = gondan_test(d[:, : len(quantiles_of(item))])
            over, counted, each = binomial_test(d)
            mean, error, _ = paired_t(d)
            row |= {
                "violated": p <= ALPHA,
                "p": p,
                "t_max": t.max(),
                "quantiles": STEPS,
                "mean_excess": mean,
                "error": error,
            }
            row["binomial"] = {"over": over, "of": counted, "p": each}
        study.add("race", row)


def _chi_squares(people: Sequence[Person], study: Study) -> None:
    percentiles = defaultdict(list)
    for row in (row for person in people for row in person.rows.get("bootstrap", ()) if not row["reason"]):
        percentiles[row["redundant"], row["channel"]].append(row["percentile"])
    for (redundant, channel), values in percentiles.items():
        found = {} if (reason := _too_few(len(values))) else percentile_chi_square(values)._asdict()
        study.add(
            "chi_square", {"redundant": redundant, "channel": channel, "n": len(values), "reason": reason, **found}
        )


def _grand_averages(people: Sequence[Person], study: Study) -> None:
    for kind, name in dict.fromkeys(key for person in people for key in person.waves):
        have = [person.waves[kind, name] for person in people if (kind, name) in person.waves]
        times, rows, tests = have[0].times, [], []
        for k, channel in enumerate(dict.fromkeys(channel for waves in have for channel in waves.channels)):
            own = [
                np.interp(times, waves.times, waves.channels[channel]) for waves in have if channel in waves.channels
            ]
            row: Row = {kind: name, "channel": channel, "n": len(own), "significant": False, "p": None}
            row["reason"] = _too_few(len(own))
            if len(own) > 1:
                mean, error, p = paired_t(own)
                study.arrays[kind, name, k] = {"times": times, "value": mean, "error": error, "channel": channel}
            if not row["reason"]:
                after = times >= min(0, times[-2])
                test = sign_flip_test(np.array(own)[:, after])
                peak = int(np.abs(test.statistic).argmax())
                row |= {
                    "significant": test.significant,
                    "p": test.p,
                    "t": test.statistic[peak],
                    "time": times[after][peak],
                }
                row |= {"value": mean[after][peak], "runs": reliable_runs(p[after], times[after], 0.01)}
                tests.append((row, test))
            rows.append(row)
        for (row, _), overall in zip(tests, p_over_all([test for _, test in tests]) if tests else (), strict=True):
            row["p_all_channels"] = float(overall)
        study.add("grand_averages", *rows)


def _power(people: Sequence[Person], study: Study) -> None:
    """Jenkins's comparison of dB power."""
    cells: list[dict[tuple[Any, ...], Row]] = []
    for person in people:
        rows = [row for row in person.rows.get("sensor_groups", ()) if row.get("power_db") is not None]
        cells += (
            [{(row["condition"], row["harmonic"], *row["group"].rpartition("-")[::2]): row for row in rows}]
            if rows
            else []
        )
    if not cells:
        return
    levels = [list(dict.fromkeys(key[k] for own in cells for key in own)) for k in range(len(_FACTORS))]
    design = list(itertools.product(*levels))
    complete = [own for own in cells if all(key in own for key in design)]
    if reason := _too_few(len(complete)):
        study.add("anova", {"effect": None, "p": None, "reason": f"{reason} with every condition, area and hemisphere"})
        return
    shape = (len(complete), *map(len, levels))
    power, summed = (
        np.array([[own[key][name] for key in design] for own in complete], float).reshape(shape)
        for name in ("power_db", "sum_power_db")
    )
    _anova(power, study)
    _rank_tests(power, summed, levels, study)


def _anova(power: Floats, study: Study) -> None:
    from mne.stats import f_mway_rm

    varied = [(factor, size) for factor, size in zip(_FACTORS, power.shape[1:], strict=True) if size > 1]
    for chosen in (c for order in range(len(varied)) for c in itertools.combinations(range(len(varied)), order + 1)):
        # An effect depends only on the means over the other factors.
        others = tuple(k + 1 for k in range(len(varied)) if k not in chosen)
        means = power.reshape(len(power), *(size for _, size in varied)).mean(axis=others)
        effect = ":".join("ABCD"[: len(chosen)])
        f, p = f_mway_rm(means.reshape(len(power), -1), list(means.shape[1:]), effect, correction=True)
        name = " × ".join(varied[k][0] for k in chosen)
        study.add("anova", {"effect": name, "n": len(power), "f": float(f), "p": float(p), "reason": None})


def _rank_tests(power: Floats, summed: Floats, levels: list[list[Any]], study: Study) -> None:
    from scipy import stats

    def wilcoxon(differences: Floats, **row: Any) -> None:
        if np.isfinite(differences).all() and differences.any():
            found = {"median_db": np.median(differences), "p": stats.wilcoxon(differences).pvalue}
            study.add("wilcoxon", row | {"n": len(differences)} | found)

    conditions, harmonics, areas, _ = levels
    for (h, harmonic), (a, area) in itertools.product(enumerate(harmonics), enumerate(areas)):
        own, sums = power[:, :, h, a].mean(axis=2), summed[:, :, h, a].mean(axis=2)
        for (i, first), (j, second) in itertools.combinations(enumerate(conditions), 2):
            wilcoxon(own[:, i] - own[:, j], comparison=f"{first} − {second}", harmonic=harmonic, area=area)
        for i, condition in enumerate(conditions):
            wilcoxon(own[:, i] - sums[:, i], comparison=f"{condition} − sum", harmonic=harmonic, area=area)
    for axis, (factor, names) in enumerate(zip(_FACTORS, levels, strict=True), 1):
        for (i, first), (j, second) in itertools.combinations(enumerate(names), 2):
            found = stats.ks_2samp(power.take(i, axis).ravel(), power.take(j, axis).ravel(), method="asymp")
            study.add(
                "kolmogorov_smirnov",
                {"factor": factor, "levels": (first, second), "d": found.statistic, "p": found.pvalue},
            )
