"""Tables of the tests on all trials, and of those over people."""

from collections.abc import Iterable, Sequence

from rtmsi.engine.trials.answers import Behaviour
from rtmsi.stats.bootstrap import SNR_FLOOR
from rtmsi.stats.sequential import ALPHA
from rtmsi.study.common import Row, Study
from rtmsi.views.json_result import inequality_rows, race_rows
from rtmsi.views.tables import Table, number, p_value, verdict, words

WHY_THEY_DIFFER = (
    "The published test compares AV with A + V, which holds noise twice, so it finds differences in purely additive "
    "data; the verdict adds a blank to AV to match the noise, and is corrected over time, frequency and channels."
)
MEASURE_NAMES = {"erp": "ERP", "amplitude": "Amplitude", "phase_concentration": "Phase"}
_LISTED = 8


def _titled(title: str, study: Study) -> str:
    return f"{title} (provisional)" if study.provisional else title


def outcome(row: Row, found: str, p: str = "p_all_channels") -> str:
    if row["reason"]:
        return str(row["reason"])
    return f"{found if row[p] <= ALPHA else 'no verdict'} (p {'' if row[p] < 0.001 else '= '}{p_value(row[p])})"


def best_of(rows: Iterable[Row], *keys: str) -> list[Row]:
    """For each value of these keys, the row with the strongest evidence."""
    best: dict[tuple[object, ...], Row] = {}
    for row in sorted(rows, key=lambda row: (row.get("p_all_channels", 2), -abs(row.get("t", 0)))):
        best.setdefault(tuple(row.get(key) for key in keys), row)
    order = list(dict.fromkeys(tuple(row.get(key) for key in keys) for row in rows))
    return [best[key] for key in order]


def _where(row: Row, channel: str = "channel") -> str:
    if row["reason"]:
        return "–"
    hz = f", {row['frequency']:g} Hz" if row.get("frequency") else ""
    return f"{row[channel]}, {row['time'] * 1000:.0f} ms{hz}"


def additive_table(study: Study) -> Table:
    rows = [
        [
            *(
                row["redundant"],
                MEASURE_NAMES[row["measure"]],
                outcome(row, "not additive", "p"),
                _where(row, "best_channel"),
            ),
            "–" if row["published_channels"] is None else f"{row['published_channels']} of {row['channels']} channels",
        ]
        for row in study.get("additive_verdicts")
    ]
    return Table(
        _titled("Additive model", study),
        ("Pair", "Measure", "Verdict", "Strongest", "Published test"),
        rows,
        WHY_THEY_DIFFER,
    )


def _waveform_table(title: str, rows: Sequence[Row], *keys: str) -> Table:
    cells = []
    for row in best_of(rows, *keys):
        alike = [other for other in rows if all(other.get(key) == row.get(key) for key in keys)]
        published = (
            "–" if row["reason"] else f"{sum(bool(other.get('runs')) for other in alike)} of {len(alike)} channels"
        )
        name = next(row[key] for key in keys if key in row)
        cells.append([name, outcome(row, "differs from 0"), _where(row), number(row.get("value"), 2), published])
    note = "Verdicts are corrected over time and channels. The published run-length criterion is not."
    return Table(title, ("Waveform", "Verdict", "Strongest", "Value", "Run-length criterion"), cells, note)


def contrast_table(study: Study) -> Table:
    return _waveform_table(_titled("ERP contrasts", study), study.get("contrasts"), "contrast")


def time_frequency_table(study: Study) -> Table:
    cells = []
    for condition in dict.fromkeys(row["condition"] for row in study.get("time_frequency")):
        rows = study.get("time_frequency", condition=condition)
        best = max(rows, key=lambda row: row.get("phase_concentration", -1))
        counts = [str(sum(row["label"] == label for row in rows)) for label in ("phase reset", "evoked power")]
        cells.append([condition, *counts, best["reason"] or f"{best['phase_concentration']:.2f} at {_where(best)}"])
    header = ("Condition", "Phase reset", "Evoked power", "Largest phase concentration")
    return Table(
        _titled("Against the baseline", study),
        header,
        cells,
        "Counts of channels, each by the published test with FDR at 5%.",
    )


def maximum_table(study: Study) -> Table:
    cells = []
    for verdict_row in study.get("additive_verdicts"):
        rows = study.get("additive", redundant=verdict_row["redundant"], measure=verdict_row["measure"])
        if found := [row["maximum_model"] for row in rows if "maximum_model" in row]:
            measure = MEASURE_NAMES[verdict_row["measure"]].replace("Amplitude", "Power")
            cells.append([verdict_row["redundant"], measure, str(found.count("above")), str(found.count("below"))])
    note = "Counts of channels on which the pair differs from the stronger single response, by the published test."
    return Table(_titled("Maximum model", study), ("Pair", "Measure", "Above", "Below"), cells, note)


def bootstrap_table(study: Study) -> Table:
    cells: list[list[str]] = []
    for row in sorted(study.get("bootstrap"), key=lambda row: -row.get("snr", 0))[:_LISTED]:
        if row["reason"]:
            cells += [] if cells else [[row["redundant"], "–", row["reason"], "–", "–", "–"]]
            continue
        snr = f"{row['snr']:.2f}{'' if row['snr_enough'] else ' (too low)'}"
        numbers = (number(row["percentile"], 1), number(row["percentile_with_noise"], 1))
        cells.append([row["redundant"], row["channel"], *numbers, snr, number(row["rt_r"], 2)])
    header = ("Pair", "Channel", "Percentile", "With noise", "(S+N)/N", "r with RT")
    note = f"The clearest channels; (S+N)/N should reach {SNR_FLOOR}. This is no verdict: see the additive model."
    return Table(_titled("Five-step bootstrap, as published", study), header, cells, note)


def sensor_table(study: Study) -> Table:
    if selected := study.get("selected_sensors"):
        cells = [
            [row["group"], ", ".join(f"{c} ({p})" for c, p in zip(row["channels"], row["polarity"], strict=True))]
            for row in selected
        ]
        return Table("Selected sensors", ("Group", "Sensors"), cells)
    rows = study.get("sensor_groups")
    cells = [
        ["–"] * 5 + [row["reason"]]
        if row["reason"]
        else [
            row["condition"],
            row["group"],
            f"{row['frequency']:g}",
            number(row["power_db"], 1),
            number(row["f_ratio"], 1),
            "detected" if row["detected"] else "no verdict",
        ]
        for row in rows
    ]
    note = (
        "" if any(row.get("selected") for row in rows) else "No pretest was given, so each group is its whole region."
    )
    return Table("Sensor groups", ("Condition", "Group", "Hz", "dB", "F", "Verdict"), cells, note)


def complex_table(study: Study) -> Table:
    cells = [
        [
            row["redundant"],
            outcome(row, "not additive"),
            f"{row['channel']}, {row['frequency']:g} Hz",
            *(number(row.get(key), 2) for key in ("amplitude", "sum_amplitude")),
        ]
        for row in best_of(study.get("ssr_additive"), "redundant")
    ]
    return Table(
        _titled("Steady-state additivity", study), ("Pair", "Verdict", "Strongest", "Amplitude", "Of the sum"), cells
    )


def onset_table(study: Study) -> Table:
    cells = [
        [row["condition"], ", ".join(f"{time * 1000:.0f}" for time in row["peak_times"])]
        for row in study.get("onset_rms")
    ]
    return Table("Onset response", ("Condition", "RMS peaks (ms)"), cells)


def verdict_tables(study: Study) -> list[Table]:
    return [additive_table(study), contrast_table(study), complex_table(study)]


def inequality_table(people: Sequence[Behaviour]) -> Table:
    named = len(people) > 1
    found = [row for person in people for row in inequality_rows(person)]
    cells = [
        [
            *[row["subject"]] * named,
            words(row["name"]),
            row["inequality"],
            number(row["max_violation"], 3),
            verdict("violated", row["violated_at"], "set"),
        ]
        for row in found
    ]
    note = (
        "Trimodal 5 holds only for nearly independent senses." if any(r["name"] == "trimodal 5" for r in found) else ""
    )
    return Table(
        "Further race inequalities", (*["Subject"] * named, "Test", "Inequality", "Excess", "Verdict"), cells, note
    )


def gain_table(person: Behaviour) -> Table:
    cells = [
        [
            row["redundant"],
            number(row["gain_ms"]),
            number(row["violation_area_ms"], 1),
            ", ".join(f"{name} {number(ms)}" for name, ms in row["switch_cost_ms"].items()),
        ]
        for row in race_rows(person)
    ]
    return Table("Redundancy gain", ("Pair", "Gain (ms)", "Area (ms)", "Switch costs (ms)"), cells)


def group_tables(study: Study) -> list[Table]:
    def bins(row: Row) -> str:
        found = zip(row["quantiles"], row["binomial"]["p"], strict=True) if not row["reason"] else ()
        return ", ".join(f"{quantile:.0%}" for quantile, p in found if p < ALPHA) or "none"

    def strongest(key: str) -> list[Row]:
        return sorted(study.get(key), key=lambda row: row.get("p") or 0)[:_LISTED]

    races = [
        [r["name"], r["inequality"], str(r["n"]), number(r.get("t_max"), 2), outcome(r, "violated", "p"), bins(r)]
        for r in study.get("race")
    ]
    chi = [
        [
            r["redundant"],
            r["channel"],
            r["reason"] or " / ".join(map(str, r["counts"])),
            number(r.get("chi2"), 1),
            p_value(r.get("p")),
        ]
        for r in strongest("chi_square")
    ]
    anova = [[r["effect"] or r["reason"], number(r.get("f"), 2), p_value(r["p"])] for r in study.get("anova")]
    ranks = [
        [r["comparison"], str(r["harmonic"]), r["area"], number(r["median_db"], 1), p_value(r["p"])]
        for r in strongest("wilcoxon")
    ]
    ks = [
        [r["factor"], " against ".join(map(str, r["levels"])), number(r["d"], 2), p_value(r["p"])]
        for r in strongest("kolmogorov_smirnov")
    ]
    published = "As published, and uncorrected; the smallest p-values only. The JSON holds them all."
    return [
        Table(
            "Race model (Gondan's permutation test)",
            ("Test", "Inequality", "People", "Largest t", "Verdict", "Binomial bins"),
            races,
        ),
        _waveform_table("Grand averages", study.get("grand_averages"), "condition", "contrast"),
        Table("Bootstrap percentiles (χ²)", ("Pair", "Channel", "Low / between / high", "χ²", "p"), chi, published),
        Table(
            "Steady-state power (repeated measures)",
            ("Effect", "F", "p"),
            anova,
            "With Greenhouse and Geisser's correction.",
        ),
        Table(
            "Steady-state power (Wilcoxon)", ("Comparison", "Harmonic", "Area", "Median (dB)", "p"), ranks, published
        ),
        Table("Steady-state power (Kolmogorov–Smirnov)", ("Factor", "Levels", "D", "p"), ks, published),
    ]
