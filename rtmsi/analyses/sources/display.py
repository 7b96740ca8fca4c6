"""One person's source estimates as tables, figures and methods."""

import numpy as np

from rtmsi.analyses.page_parts import Select
from rtmsi.analyses.protocol import Results, Sections
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.analyses.sources.figures import share_figure, slice_figure
from rtmsi.analyses.sources.head_model import position_in_words
from rtmsi.analyses.sources.person import Sources, sources_in
from rtmsi.analyses.sources.rows import interaction_finding, source_row
from rtmsi.analyses.sources.single_trial import EffectOnset
from rtmsi.figures.colors import BAD, MUTED, SIGNED, color, faint
from rtmsi.figures.plots import TIME, Panel, answering, axis, band, color_bar, figure, line, rule, shaded_after
from rtmsi.figures.tables import Table, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.stats.groups import pointwise_t

_CAUTION = (
    "This is the published test. It also responds to plain summation, since a sum of two responses differs from "
    "either alone, so it shows no interaction: go by the test against the sum."
)


def _sum_table(sources: Sources) -> Table:
    test = sources.against_sum
    rows = [["Verdict", fixed_sample_verdict("not additive", test.p, test.reason)]]
    if test.window:
        rows.append(["Window", span_ms(test.window)])
    if test.significant and test.position_mm is not None and test.time is not None:
        place = position_in_words(test.position_mm)
        rows.append(["Nodes", f"{test.significant_nodes:,}"])
        rows.append(["Strongest", f"{test.time * 1000:.0f} ms, t = {test.t:.1f}; {place}"])
    title = f"{sources.pair.redundant} against the sum {' + '.join(sources.pair.singles)}"
    return Table(title, ("Measure", "Value"), rows, reasons_note([test.reason]))


def _published_table(sources: Sources) -> Table:
    result = source_row(sources)
    rows = [
        ["Trials", ", ".join(f"{condition} {count}" for condition, count in result.n.items())],
        ["Nodes with a lasting effect", f"{result.significant_nodes:,} of {result.nodes:,}"],
    ]
    earliest = result.earliest
    if earliest:
        share = result.share_significant
        widest_time = result.times[share.argmax()]
        rows += [
            ["Earliest", f"{earliest.time * 1000:.0f} to {earliest.until * 1000:.0f} ms, z = {earliest.z:.1f}"],
            ["Its position", f"{position_in_words(earliest.position_mm)}, from between the ears"],
            ["Most widespread", f"{share.max():.1%} of nodes at {widest_time * 1000:.0f} ms"],
        ]
    title = f"{sources.pair.redundant} against {' and '.join(sources.pair.singles)}, pooled"
    return Table(title, ("Measure", "Value"), rows, f"{sources.model.description} {_CAUTION}")


def summary(results: Results) -> list[Table]:
    sources = sources_in(results)
    return [_sum_table(sources), _published_table(sources)]


def _slices(sources: Sources, onset: EffectOnset) -> list[Panel]:
    """Draw z in the three planes through the earliest effect, at the time when that is strongest."""
    node, first, last = onset
    strength = np.abs(sources.z[node]) * sources.lasting[node]
    sample = first + int(strength[first : last + 1].argmax())
    z = sources.z[:, sample]
    is_lasting = sources.lasting[:, sample]
    limit = float(np.abs(z).max())
    scale = {"colorscale": SIGNED, "zmin": -limit, "zmax": limit, "colorbar": color_bar("Rank-sum test (z)")}
    panels = []
    for normal, letter in enumerate("xyz"):
        plane = f"{letter} = {sources.model.nodes[node, normal]:.0f} mm"
        title = f"{plane} at {sources.times[sample] * 1000:.0f} ms; dots are lasting effects"
        panels.append(slice_figure(title, sources.model, z, scale, node, normal, dotted=is_lasting))
    return panels


def _waveforms(sources: Sources, onset: EffectOnset) -> Panel:
    ms = sources.times * 1000
    waves = sources.waves(onset.node)
    sum_name = " + ".join(sources.pair.singles)
    curves = [
        line(ms, waves["pair"], sources.pair.redundant, color(sources.pair.redundant)),
        line(ms, waves["sum"], sum_name, color(sum_name)),
        line(ms, waves["pooled"], "Pooled", MUTED),
    ]
    extent = {"x0": ms[onset.first], "x1": ms[onset.last], "y0": 0, "y1": 1, "yref": "paper"}
    shade = {"type": "rect", **extent, "fillcolor": faint(MUTED), "line": {"width": 0}}
    yaxis = axis("Potential (arbitrary unit)")
    return figure("At the earliest effect", curves, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0), shade])


def _against_sum_figure(sources: Sources) -> list[Panel]:
    """Draw the pair, the sum and their difference at the node of the largest t, if there was a test."""
    test = sources.against_sum
    if not test.waves or not test.window or test.time is None or test.position_mm is None:
        return []
    pair = sources.pair
    together = test.waves.by_condition[pair.redundant]
    summed = np.sum([test.waves.by_condition[single] for single in pair.singles], axis=0)
    difference, error, _ = pointwise_t(together - summed)
    ms = 1000 * test.waves.times
    sum_name = " + ".join(pair.singles)
    curves = [
        *band(ms, difference - error, difference + error, "Difference ± standard error", BAD, 0.18),
        line(ms, together.mean(axis=0), pair.redundant, color(pair.redundant), 1.5),
        line(ms, summed.mean(axis=0), sum_name, color(sum_name), 1.5),
        line(ms, difference, "Difference", BAD),
    ]
    title = f"{pair.redundant} against the sum · {position_in_words(test.position_mm)}"
    shapes = [rule("y", 0), rule("x", 1000 * test.time)]
    panel = figure(title, curves, xaxis=axis(TIME), yaxis=axis("Potential (SD)"), shapes=shapes)
    panel["note"] = (
        f"The band is the difference ± its standard error. It is clearest at {1000 * test.time:.0f} ms, and the unit "
        "is its SD over trials there. A chosen peak is too high, so the size is cross-validated."
    )
    panel = shaded_after(panel, 1000 * test.window[1], float(ms[-1]), LATER)
    return [answering(panel, interaction_finding(sources, says_where=False).name)]


def report(results: Results, _: Select) -> Sections:
    sources = sources_in(results)
    course = line(sources.times * 1000, 100 * sources.lasting.mean(axis=0), "", color("Nodes"))
    overview: list[Table | Panel] = [
        *summary(results),
        *_against_sum_figure(sources),
        share_figure("Nodes with a lasting effect", [course]),
    ]
    if not sources.earliest:
        return {"Result": overview}
    return {
        "Result": [*overview, _waveforms(sources, sources.earliest)],
        "Slices": _slices(sources, sources.earliest),
    }


def method_sentences(sources: Sources) -> list[str]:
    model = sources.model
    return [
        f"Single trials were projected onto {len(model.nodes):,} nodes {model.spacing:.0f} mm apart with "
        "ELECTRA and LAURA (Gonzalez Andino et al., 2005).",
        "Multisensory and pooled unisensory trials were compared by rank-sum tests at "
        f"α = 0.05/{model.electrodes}, and an effect had to last over 20 ms.",
    ]


def methods(results: Results) -> list[str]:
    return method_sentences(sources_in(results))
