"""Several people's source estimates as a table and figures."""

from collections.abc import Mapping

import numpy as np

from rtmsi.analyses.sources.figures import share_figure, slice_figure
from rtmsi.analyses.sources.head_model import position_in_words
from rtmsi.analyses.sources.person import Sources
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Ints
from rtmsi.figures.colors import color
from rtmsi.figures.plots import Curve, Panel, color_bar, curves_figure, line
from rtmsi.figures.tables import Table
from rtmsi.figures.verdict_words import fixed_sample_verdict
from rtmsi.stats.groups import pointwise_t

_CAUTION = "By the published test, which also responds to plain summation. The conclusion does not rest on it."


def people_table(people: Mapping[str, Sources], scalp_verdicts: Mapping[str, Verdict]) -> Table:
    rows = []
    for subject, sources in people.items():
        verdict = scalp_verdicts[subject]
        when = where = "–"
        if sources.earliest:
            when = f"{1000 * sources.times[sources.earliest.first]:.0f} ms"
            where = position_in_words(sources.model.nodes[sources.earliest.node])
        rows.append([subject, fixed_sample_verdict("not additive", verdict.p, verdict.reason), when, where])
    header = ("Subject", "Against the sum", "Earliest lasting effect", "Its position")
    return Table("Each person", header, rows, _CAUTION)


def _courses(people: Mapping[str, Sources]) -> Panel:
    courses = []
    for subject, sources in people.items():
        per_cent = 100 * sources.lasting.mean(axis=0)
        courses.append(line(1000 * sources.times, per_cent, subject, color(subject), 1.5))
    return share_figure("Nodes with a lasting effect, in each person", courses)


def _count_slices(everyone: list[Sources], counts: Ints, node: int) -> list[Panel]:
    model = everyone[0].model
    scale = {"colorscale": "Viridis", "zmin": 0, "zmax": len(everyone), "colorbar": color_bar("People (count)")}
    panels = []
    for normal, letter in enumerate("xyz"):
        title = f"People with a lasting effect · {letter} = {model.nodes[node, normal]:.0f} mm"
        panels.append(slice_figure(title, model, counts.astype(float), scale, node, normal))
    return panels


def _grand_averages(everyone: list[Sources], node: int) -> Panel:
    pair = everyone[0].pair
    times = everyone[0].times  # the others' rates may differ
    labels = {"pair": pair.redundant, "sum": " + ".join(pair.singles)}
    curves = {}
    for wave, label in labels.items():
        waves = [np.interp(times, sources.times, sources.waves(node)[wave]) for sources in everyone]
        mean, standard_error, _ = pointwise_t(waves)
        curves[label] = Curve(times, mean, standard_error)
    return curves_figure("At the node that most people show, mean ± standard error", curves, "arbitrary unit")


def main_figures(people: Mapping[str, Sources], counts: Ints, node: int) -> list[Panel]:
    """Draw the published test over people. `counts` are the people with an effect at each node, and peak at `node`."""
    everyone = list(people.values())
    panels = [_courses(people), *_count_slices(everyone, counts, node), _grand_averages(everyone, node)]
    return [panel | {"note": _CAUTION} for panel in panels]
