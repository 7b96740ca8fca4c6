"""The result of `rtmsi plan`, as a table and as figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rtmsi.criteria import POWER
from rtmsi.figures.plots import PALETTE, Panel, axis, figure, line, rule
from rtmsi.figures.tables import Table, number, reasons_note, roughly
from rtmsi.reasons import Cause
from rtmsi.views.report_file import write_report


def power_table(result: Mapping[str, Any]) -> Table:
    cells = [
        [
            row["question"],
            "–" if row["effect"] is None else roughly(row["effect"], row["unit"] or ""),
            number(row["trials"]),
            number(row["people"]),
            number(row["minutes"]),
            Cause[row["reason_code"].upper()].heading if row["power"] is None else f"{row['power']:.0%}",
        ]
        for row in result["plan"]
    ]
    notes = ["Power is the chance of a conclusion. Minutes are of one run, without breaks.", *result["assumptions"]]
    note = " ".join([*notes, reasons_note(row["reason"] for row in result["plan"])]).strip()
    return Table("Power", ("Question", "Effect", "Trials", "People", "Minutes", "Power"), cells, note)


def power_figures(result: Mapping[str, Any]) -> list[Panel]:
    """One for each question, with a line for each number of people."""
    figures = []
    for question in dict.fromkeys(row["question"] for row in result["plan"]):
        rows = [row for row in result["plan"] if row["question"] == question and row["power"] is not None]
        data = []
        for k, people in enumerate(dict.fromkeys(row["people"] for row in rows)):
            trials, powers = zip(
                *sorted((row["trials"], 100 * row["power"]) for row in rows if row["people"] == people), strict=True
            )
            name = "One person" if people == 1 else f"{people} people"
            data.append(line(trials, powers, name, PALETTE[k % len(PALETTE)]) | {"mode": "lines+markers"})
        if data:
            axes: dict[str, Any] = {
                "xaxis": axis("Trials of a condition (count)"),
                "yaxis": axis("Power (%)", range=[0, 103]),
            }
            figures.append(figure(question, data, shapes=[rule("y", 100 * POWER)], showlegend=True, **axes))
    return figures


def plan_report(paradigm: str, result: Mapping[str, Any], path: Path) -> None:
    write_report(path, f"Plan · {paradigm}", {"Power": [*power_figures(result), power_table(result)]})
