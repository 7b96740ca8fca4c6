"""Single-trial source estimates as JSON, a table and figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtmsi.analyses.sources.single_trial import Sources
from rtmsi.figures.plots import MUTED, PALETTE, Panel, axis, faint, figure, line, rule, series
from rtmsi.views.json_result import Json, plain
from rtmsi.views.methods import software
from rtmsi.views.report import Item, write_report
from rtmsi.views.tables import Table

CAUTION = (
    "This is the published test. It also responds to plain summation, since a sum of two responses differs from "
    "either alone: compare the pair with the sum before calling an effect an interaction."
)
_AXES = ("left to right", "back to front", "down to up")


def sources_result(found: Sources) -> Json:
    earliest = None
    if found.earliest:
        node, first, last = found.earliest
        earliest = {"time": found.times[first], "until": found.times[last], "position_mm": found.model.nodes[node]}
        earliest |= {"z": max(found.z[node, first : last + 1], key=abs), "waveforms": found.waves(node)}
    summary = {"significant_nodes": found.lasting[:, found.times >= 0].any(axis=1).sum(), "nodes": len(found.z)}
    setup = {"redundant": found.pair.redundant, "n": found.counts, "electrodes": found.model.used.sum()}
    course = {"times": found.times, "share_significant": found.lasting.mean(axis=0), "earliest": earliest}
    return dict(plain(summary | setup | {"head_model": found.model.description} | course))


def sources_table(found: Sources) -> Table:
    facts, share = sources_result(found), found.lasting.mean(axis=0)
    rows = [
        ["Trials", ", ".join(f"{name} {count}" for name, count in found.counts.items())],
        ["Nodes with a lasting effect", f"{facts['significant_nodes']:,} of {facts['nodes']:,}"],
    ]
    if earliest := facts["earliest"]:
        sides = zip(earliest["position_mm"], (("left", "right"), ("back", "front"), ("down", "up")), strict=True)
        place = ", ".join(f"{abs(mm):.0f} mm {words[mm > 0]}" for mm, words in sides)
        rows.append(
            ["Earliest", f"{earliest['time'] * 1000:.0f} to {earliest['until'] * 1000:.0f} ms, z = {earliest['z']:.1f}"]
        )
        rows.append(["Its position", f"{place}, from between the ears"])
        rows.append(["Most widespread", f"{share.max():.1%} of nodes at {found.times[share.argmax()] * 1000:.0f} ms"])
    title = f"{found.pair.redundant} against {' and '.join(found.pair.singles)}, pooled"
    return Table(title, ("Measure", "Value"), rows, f"{found.model.description} {CAUTION}")


def _slice(found: Sources, node: int, moment: int, cut: int) -> Panel:
    nodes, spacing = found.model.nodes, found.model.spacing
    across, up = (k for k in range(3) if k != cut)
    plane = np.abs(nodes[:, cut] - nodes[node, cut]) < spacing / 2
    cells = np.rint((nodes - nodes.min(axis=0)) / spacing).astype(int)
    ticks = {k: nodes[:, k].min() + spacing * np.arange(cells[:, k].max() + 1) for k in (across, up)}
    image = np.full((len(ticks[up]), len(ticks[across])), np.nan)
    image[cells[plane, up], cells[plane, across]] = found.z[plane, moment]
    top, marked = float(np.abs(found.z[:, moment]).max()), plane & found.lasting[:, moment]
    scale = {
        "colorscale": "RdBu",
        "zmin": -top,
        "zmax": top,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": "z"}},
    }
    data: list[Panel] = [
        {"type": "heatmap", "x": series(ticks[across]), "y": series(ticks[up]), "z": series(image), **scale},
        {
            "x": series(nodes[marked, across]),
            "y": series(nodes[marked, up]),
            "mode": "markers",
            "marker": {"size": 3, "color": "#000"},
        },
        {
            "x": [nodes[node, across]],
            "y": [nodes[node, up]],
            "mode": "markers",
            "marker": {"size": 12, "symbol": "circle-open", "color": "#000"},
        },
    ]
    title = f"{'xyz'[cut]} = {nodes[node, cut]:.0f} mm at {found.times[moment] * 1000:.0f} ms; dots are lasting effects"
    bare = {"showgrid": False, "zeroline": False}
    return figure(
        title,
        data,
        xaxis=axis(f"mm, {_AXES[across]}", **bare),
        yaxis=axis(f"mm, {_AXES[up]}", scaleanchor="x", **bare),
        showlegend=False,
    )


def sources_report(found: Sources, title: str, path: Path) -> None:
    ms, onset = found.times * 1000, [rule("x", 0)]
    share = [line(ms, 100 * found.lasting.mean(axis=0), "", PALETTE[0])]
    course: list[Item] = [
        figure(
            "Nodes with a lasting effect", share, xaxis=axis("ms"), yaxis=axis("%", rangemode="tozero"), shapes=onset
        )
    ]
    slices: list[Item] = []
    if found.earliest:
        node, first, last = found.earliest
        names, hues = (found.pair.redundant, " + ".join(found.pair.singles), "Pooled"), (PALETTE[2], PALETTE[1], MUTED)
        curves = [
            line(ms, wave, name, hue) for wave, name, hue in zip(found.waves(node).values(), names, hues, strict=True)
        ]
        shade = {
            "type": "rect",
            "x0": ms[first],
            "x1": ms[last],
            "y0": 0,
            "y1": 1,
            "yref": "paper",
            "fillcolor": faint(MUTED),
            "line": {"width": 0},
        }
        course.append(
            figure(
                "At the earliest effect",
                curves,
                xaxis=axis("ms"),
                yaxis=axis("Potential (arbitrary unit)"),
                shapes=[*onset, shade],
            )
        )
        moment = first + int((np.abs(found.z[node]) * found.lasting[node])[first : last + 1].argmax())
        slices = [_slice(found, node, moment, cut) for cut in range(3)]
    methods = (
        f"Single trials were projected onto {len(found.z):,} nodes {found.model.spacing:.0f} mm apart with "
        "ELECTRA and LAURA (Gonzalez Andino et al., 2005). "
        "Multisensory and pooled unisensory trials were compared by rank-sum tests at "
        f"α = 0.05/{found.model.used.sum()}, and an effect had to last over 20 ms. {software()}"
    )
    sections: dict[str, Sequence[Item]] = {
        "Warnings": found.warnings,
        "Result": [sources_table(found), *course],
        "Slices": slices,
        "Methods": [methods],
    }
    write_report(path, title, sections)
