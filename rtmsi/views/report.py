"""One self-contained HTML file: results, quality, timing, rejected trials and methods."""

import datetime
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

from rtmsi.engine.alerts import Alert
from rtmsi.engine.behaviour import Behaviour
from rtmsi.errors import RtmsiError
from rtmsi.views import tables
from rtmsi.views.assets import asset
from rtmsi.views.methods import RACE, methods, software
from rtmsi.views.panels import behaviour, evoked, signal, steady
from rtmsi.views.panels.common import Panel, select
from rtmsi.views.result import verdict_rows
from rtmsi.views.scene import Scene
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
        ]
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
    results: list[Item] = [tables.race_table(people), *figures[:_MOST_FIGURES]]
    write_report(path, "Race model", {"Warnings": warnings, "Results": results, "Methods": [f"{RACE} {software()}"]})
