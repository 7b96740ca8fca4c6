"""Single-trial source estimates as a table and figures."""

import numpy as np

from rtmsi.analyses.protocol import Sections
from rtmsi.analyses.sources.head_model import HeadModel
from rtmsi.analyses.sources.result import DIRECTIONS, position, source_result
from rtmsi.analyses.sources.single_trial import Sources
from rtmsi.arrays import Bools, Floats
from rtmsi.figures.plots import MUTED, PALETTE, TIME, Panel, Trace, axis, color_bar, faint, figure, line, rule, series
from rtmsi.figures.tables import Table, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note

_CAUTION = (
    "This is the published test. It also responds to plain summation, since a sum of two responses differs from "
    "either alone, so it shows no interaction: go by the test against the sum."
)


def sum_table(found: Sources) -> Table:
    test = found.against_sum
    rows = [["Verdict", fixed_sample_verdict("not additive", test.p, test.reason)]]
    if test.window:
        rows.append(["Window", span_ms(test.window)])
    if test.significant and test.position_mm is not None and test.time is not None:
        rows.append(["Nodes", f"{test.significant_nodes:,}"])
        rows.append(["Strongest", f"{test.time * 1000:.0f} ms, t = {test.t:.1f}; {position(test.position_mm)}"])
    title = f"{found.pair.redundant} against the sum {' + '.join(found.pair.singles)}"
    return Table(title, ("Measure", "Value"), rows, reasons_note([test.reason]))


def source_table(found: Sources) -> Table:
    result = source_result(found)
    rows = [
        ["Trials", ", ".join(f"{name} {count}" for name, count in result.n.items())],
        ["Nodes with a lasting effect", f"{result.significant_nodes:,} of {result.nodes:,}"],
    ]
    earliest = result.earliest
    if earliest:
        share = result.share_significant
        place = position(earliest.position_mm)
        rows += [
            ["Earliest", f"{earliest.time * 1000:.0f} to {earliest.until * 1000:.0f} ms, z = {earliest.z:.1f}"],
            ["Its position", f"{place}, from between the ears"],
            ["Most widespread", f"{share.max():.1%} of nodes at {result.times[share.argmax()] * 1000:.0f} ms"],
        ]
    title = f"{found.pair.redundant} against {' and '.join(found.pair.singles)}, pooled"
    return Table(title, ("Measure", "Value"), rows, f"{found.model.description} {_CAUTION}")


def slice_figure(
    title: str, model: HeadModel, values: Floats, scale: Trace, node: int, cut: int, dotted: Bools | None = None
) -> Panel:
    """The plane through this node that is normal to axis `cut`."""
    nodes = model.nodes
    across, up = (k for k in range(3) if k != cut)
    in_plane = np.abs(nodes[:, cut] - nodes[node, cut]) < model.spacing / 2
    cells = np.rint((nodes - nodes.min(axis=0)) / model.spacing).astype(int)
    x, y = (nodes[:, k].min() + model.spacing * np.arange(cells[:, k].max() + 1) for k in (across, up))
    image = np.full((len(y), len(x)), np.nan)
    image[cells[in_plane, up], cells[in_plane, across]] = values[in_plane]

    def marks(chosen: list[int], **marker: object) -> Trace:
        places = {"x": series(nodes[chosen, across]), "y": series(nodes[chosen, up])}
        return {**places, "mode": "markers", "marker": {"color": "#000", **marker}}

    data = [
        {"type": "heatmap", "x": series(x), "y": series(y), "z": series(image), **scale},
        marks([] if dotted is None else np.flatnonzero(in_plane & dotted).tolist(), size=3),
        marks([node], size=12, symbol="circle-open"),
    ]
    bare = {"showgrid": False, "zeroline": False}
    xaxis = axis(f"{' to '.join(DIRECTIONS[across]).capitalize()} (mm)", **bare)
    yaxis = axis(f"{' to '.join(DIRECTIONS[up]).capitalize()} (mm)", scaleanchor="x", **bare)
    return figure(title, data, xaxis=xaxis, yaxis=yaxis, showlegend=False)


def _slice(found: Sources, node: int, moment: int, cut: int) -> Panel:
    top = float(np.abs(found.z[:, moment]).max())
    scale = {"colorscale": "RdBu", "zmin": -top, "zmax": top, "colorbar": color_bar("Rank-sum test (z)")}
    where = f"{'xyz'[cut]} = {found.model.nodes[node, cut]:.0f} mm at {found.times[moment] * 1000:.0f} ms"
    title = f"{where}; dots are lasting effects"
    return slice_figure(title, found.model, found.z[:, moment], scale, node, cut, found.lasting[:, moment])


def _waveforms(found: Sources, node: int, first: int, last: int) -> Panel:
    ms = found.times * 1000
    waves = found.waves(node)
    curves = [
        line(ms, waves["pair"], found.pair.redundant, PALETTE[2]),
        line(ms, waves["sum"], " + ".join(found.pair.singles), PALETTE[1]),
        line(ms, waves["pooled"], "Pooled", MUTED),
    ]
    extent = {"x0": ms[first], "x1": ms[last], "y0": 0, "y1": 1, "yref": "paper"}
    shade = {"type": "rect", **extent, "fillcolor": faint(MUTED), "line": {"width": 0}}
    yaxis = axis("Potential (arbitrary unit)")
    return figure("At the earliest effect", curves, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0), shade])


def report(found: Sources) -> Sections:
    share = [line(found.times * 1000, 100 * found.lasting.mean(axis=0), "", PALETTE[0])]
    yaxis = axis("Nodes (%)", rangemode="tozero")
    course = figure("Nodes with a lasting effect", share, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0)])
    if not found.earliest:
        return {"Result": [sum_table(found), source_table(found), course]}
    node, first, last = found.earliest
    moment = first + int((np.abs(found.z[node]) * found.lasting[node])[first : last + 1].argmax())
    return {
        "Result": [sum_table(found), source_table(found), course, _waveforms(found, node, first, last)],
        "Slices": [_slice(found, node, moment, cut) for cut in range(3)],
    }


def methods(found: Sources) -> str:
    return (
        f"Single trials were projected onto {len(found.z):,} nodes {found.model.spacing:.0f} mm apart with "
        "ELECTRA and LAURA (Gonzalez Andino et al., 2005). "
        "Multisensory and pooled unisensory trials were compared by rank-sum tests at "
        f"α = 0.05/{found.model.used.sum()}, and an effect had to last over 20 ms. "
        "Early, unfiltered multisensory trials were also compared with sums of unisensory ones at each node, corrected "
        "by the largest t of 999 sign flips."
    )
