"""One self-contained HTML file: results, quality, timing, rejected trials and methods."""

import datetime
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

from rtmsi.engine.alerts import Alert
from rtmsi.engine.trials.answers import Behaviour
from rtmsi.errors import RtmsiError
from rtmsi.figures.plots import Panel, select
from rtmsi.study.common import Study
from rtmsi.study.person import Person
from rtmsi.views import study_tables, tables
from rtmsi.views.assets import asset
from rtmsi.views.json_result import verdict_rows
from rtmsi.views.methods import RACE, methods, software
from rtmsi.views.monitor_state import Scene
from rtmsi.views.panels import behaviour, evoked, signal, steady, study
from rtmsi.views.status import condensed

_SIGNATURE = '<!doctype html>\n<meta name="generator" content="rtmsi">'
_MOST_FIGURES = 60

Item = tables.Table | Panel | Alert | str


def check_report_path(path: Path) -> None:
    """An earlier report may be replaced, and nothing else: least of all a recording."""
    if path.exists():
        try:
            with path.open("rb") as file:
                start = file.read(len(_SIGNATURE) + 1).replace(b"\r", b"")
        except OSError:
            start = b"?"
        if start and not start.startswith(_SIGNATURE.encode()):
            raise RtmsiError(
                f"{path} exists and is not an rtmsi report, so it is not overwritten. Choose another name."
            )


def _html(item: Item, figures: list[object]) -> str:
    if isinstance(item, str):
        return f'<p class="wide">{escape(item)}</p>' if item else ""
    if isinstance(item, Alert):
        return f'<p class="wide alert warn">{escape(item.message)}</p>'
    if isinstance(item, tables.Table):
        head = "".join(f"<th>{escape(cell)}</th>" for cell in item.header)
        body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in item.rows)
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        note = f"<small>{escape(item.note)}</small>"
        return f'<section class="panel wide"><h3>{escape(item.title)}</h3>{table}{note}</section>' if item.rows else ""
    if "figure" not in item:
        return ""
    figures.append(item["figure"])
    heading = f'<h3>{escape(item["title"])}</h3><strong class="{item["tone"]}">{escape(item["headline"])}</strong>'
    return f'<section class="panel">{heading}<div class="plot"></div></section>'


def write_report(path: Path, title: str, sections: dict[str, Sequence[Item]]) -> None:
    check_report_path(path)
    figures: list[object] = []
    body = "".join(
        f'<h2>{escape(name)}</h2><div class="sheet">{content}</div>'
        for name, items in sections.items()
        if (content := "".join(_html(item, figures) for item in items))
    )
    data = json.dumps(figures, allow_nan=False).replace("<", "\\u003c")
    policy = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
    document = f"""{_SIGNATURE}
<html lang="en" class="report"><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
<title>{escape(title)}</title><style>{asset("style.css")}</style>
<h1>{escape(title)}</h1><p class="muted">Report made {datetime.datetime.now():%Y-%m-%d %H:%M}</p>{body}
<script>{asset("plotly.js")}</script>
<script>{asset("figures.js")}
const figures = {data};
document.querySelectorAll(".plot").forEach((plot, k) => drawFigure(plot, figures[k]));
</script></html>
"""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(document, encoding="utf-8", errors="replace")
    except OSError as error:
        raise RtmsiError(f"{path} cannot be written ({error.strerror}). Choose another place.") from None


def _study_sections(scene: Scene, found: Study) -> dict[str, Sequence[Item]]:
    findings = scene.snapshot.findings
    additive = [
        study.additive(
            scene, select(scene, {"condition": row["redundant"], "channel": row["best_channel"]}), row["measure"]
        )
        for row in found.get("additive_verdicts", reason=None)
    ]
    best = select(scene, {}, "Interaction")
    mapped = [name for name in findings.tallies if findings.maps and name in findings.maps.conditions][:8]
    maps = [
        panel(scene, select(scene, {"condition": name}, "Evoked"))
        for name in mapped
        for panel in (study.phase_map, study.power_map)
    ]
    phasors = [
        study.phasors(scene, select(scene, {"condition": name}))
        for name in findings.steady
        if findings.plan.analysis.sensors
    ]
    return {
        "Interactions": [
            study_tables.additive_table(found),
            *additive,
            study.contrasts(scene, best),
            study.bootstrap(scene, best),
            study_tables.contrast_table(found),
            study_tables.bootstrap_table(found),
            study_tables.maximum_table(found),
            study_tables.complex_table(found),
        ],
        "Time and frequency": [study_tables.time_frequency_table(found), *maps],
        "Sensors": [
            *phasors,
            study.onsets(scene, best),
            study_tables.onset_table(found),
            study_tables.sensor_table(found),
        ],
    }


def run_report(scene: Scene, path: Path) -> None:
    snapshot, findings, blind = scene.snapshot, scene.snapshot.findings, scene.context.blind
    best = select(scene, {})
    early = [Alert("stopped_early", note) for note in [tables.early_stop_note(snapshot)] if note]
    warnings = condensed([*scene.context.alerts, *snapshot.raised, *(() if blind else findings.doubts)], most=3)
    sections: dict[str, Sequence[Item]] = {"Warnings": [*early, *warnings]}
    if blind:
        sections["Results"] = ["This run was blind. rtmsi analyze shows its effects."]
    else:
        responses = [
            panel(scene, select(scene, {"condition": row["condition"], "frequency": f"{row['frequency']:g}"}))
            for row in verdict_rows(findings)
            if row["driven"]
            for panel in (steady.spectrum, steady.phases, steady.topography)
        ]
        growth = [
            steady.evidence(scene, best._replace(bin=k)) for k, item in enumerate(findings.bins) if item.harmonic == 1
        ]
        races = [
            behaviour.race(scene, best._replace(condition=race.pair.redundant)) for race in findings.behaviour.races
        ]
        person = findings.behaviour
        sections["Steady state"] = [tables.steady_table(findings), *responses[:_MOST_FIGURES], *growth]
        sections["Behaviour"] = [
            tables.race_table([person]),
            *races,
            behaviour.evidence(scene, best),
            behaviour.drift(scene, best),
            tables.behaviour_table(person),
            study_tables.gain_table(person),
            study_tables.inequality_table([person]),
        ]
        sections |= _study_sections(scene, scene.study) if scene.study else {}
        sections["Evoked responses"] = [
            panel(scene, select(scene, {}, "Evoked"))
            for panel in (evoked.by_condition, evoked.butterfly, evoked.topography)
        ]
    sections["Quality"] = [
        signal.quality_map(scene, best._replace(channel=-1)),
        signal.spectrum(scene, best),
        tables.quality_table(snapshot),
    ]
    sections["Timing"] = [tables.timing_table(snapshot)]
    sections["Trials"] = [tables.trial_table(findings), tables.rejected_table(findings), tables.action_table(snapshot)]
    sections["Methods"] = [methods(snapshot)]
    write_report(path, scene.context.title, sections)


def race_report(people: Sequence[Behaviour], warnings: Sequence[Alert], path: Path) -> None:
    figures = [
        behaviour.race_figure(person, race, title=f"Subject {person.subject}")
        for person in people
        for race in person.races
    ]
    results: list[Item] = [tables.race_table(people), study_tables.inequality_table(people), *figures[:_MOST_FIGURES]]
    write_report(path, "Race model", {"Warnings": warnings, "Results": results, "Methods": [f"{RACE} {software()}"]})


def group_report(people: Sequence[Person], found: Study, warnings: Sequence[Alert], path: Path) -> None:
    sections: dict[str, Sequence[Item]] = {
        "Warnings": warnings,
        "Group": [*study_tables.group_tables(found), *study.group_figures(found)[:_MOST_FIGURES]],
        "People": [tables.race_table([person.behaviour for person in people])],
        "Methods": [f"Tests over people used seeded sign flips, at α = 0.05. {software()}"],
    }
    write_report(path, f"Group of {len(people)}", sections)
