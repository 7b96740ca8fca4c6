"""Source estimates of several people on one grid, as Gonzalez Andino et al. (2005) show them."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtmsi.analyses.erp import figures as erp_figures
from rtmsi.analyses.erp import group as erp_group
from rtmsi.analyses.erp.group import GroupErp, PersonErp
from rtmsi.analyses.erp.person import judge_person
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.words import sum_in_words
from rtmsi.analyses.protocol import AllTrials, Sections
from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared.patients import fisher_verdict, qualified
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.sources.display import slice_figure
from rtmsi.analyses.sources.result import finding_of, position
from rtmsi.analyses.sources.single_trial import Sources
from rtmsi.analyses.verdict import Finding
from rtmsi.arrays import Floats, Ints
from rtmsi.engine.snapshot import Totals
from rtmsi.errors import RtmsiError
from rtmsi.figures.plots import PALETTE, TIME, Curve, axis, color_bar, curves_figure, figure, line, rule
from rtmsi.figures.tables import Table
from rtmsi.figures.verdict_words import fixed_sample_verdict
from rtmsi.stats.groups import pointwise_t
from rtmsi.stats.resampling import people_sign_flips, with_identity_flip

_COLUMNS = ("x_mm", "y_mm", "z_mm", "people", "earliest_time")
_CAUTION = "By the published test, which also responds to plain summation. The conclusion does not rest on it."


@dataclass(frozen=True)
class PersonSources:
    found: Sources
    erp: PersonErp


@dataclass(frozen=True)
class GroupSources:
    redundant: str
    n: int
    nodes: int
    most_people: int  # who have a lasting effect at one node
    position_mm: Floats  # of that node
    counts: Ints = not_in_json()
    finding: Finding = not_in_json()
    verdict: GroupErp = not_in_json()


def person_sources(totals: Totals, found: Sources) -> PersonSources:
    assert totals.layout and totals.waveforms
    weights = {found.pair.redundant: 1.0, **dict.fromkeys(found.pair.singles, -1.0)}
    trials = AllTrials(totals, totals.layout, totals.waveforms, False, lambda *_: None, threads=1)
    finding = finding_of(replace(found, against_sum=replace(found.against_sum, position_mm=None)))
    finding = replace(finding, about=sum_in_words(weights))
    question = ErpQuestion(finding, weights, (0.0, totals.plan.analysis.epoch[1]), is_early=True)
    return PersonSources(found, erp_group.person_erp(totals, question, judge_person(trials, question), weights))


def _onsets(found: Sources) -> Floats:
    """Of each node's first lasting effect; NaN where it has none."""
    after = found.lasting & (found.times >= 0)
    return np.where(after.any(axis=1), found.times[after.argmax(axis=1)], np.nan)


def over_people(people: Mapping[str, PersonSources]) -> GroupSources:
    """Sources differ just if the scalp does, where the test is stronger. A few people's own verdicts are combined."""
    first = next(iter(people.values())).found
    name = first.pair.redundant
    if any(person.found.pair != first.pair for person in people.values()):
        raise RtmsiError("These people have different pairs. Choose one that all have with --pair.")
    flips = dict(zip(people, with_identity_flip(people_sign_flips(len(people))).T, strict=True))
    verdict = erp_group.judge_group(name, {subject: person.erp for subject, person in people.items()}, flips)
    asked = verdict.finding
    own = [p for person in people.values() if (p := person.erp.result.verdict.p) is not None]
    if too_few_people(verdict.n) and own:
        text = qualified(asked.text, f" in at least one of these {len(own)} people")
        asked = replace(asked, text=text, verdict=fisher_verdict(own))
    counts = np.sum([~np.isnan(_onsets(person.found)) for person in people.values()], axis=0)
    strength = np.sum(
        [(np.abs(person.found.z) * person.found.lasting).max(axis=1) for person in people.values()], axis=0
    )
    node = int(np.lexsort((strength, counts))[-1])
    return GroupSources(
        name, len(people), len(counts), int(counts[node]), first.model.nodes[node], counts, asked, verdict
    )


def people_table(people: Mapping[str, PersonSources]) -> Table:
    rows = []
    for subject, person in people.items():
        found, own = person.found, person.erp.result.verdict
        earliest = found.earliest
        when = f"{1000 * found.times[earliest[1]]:.0f} ms" if earliest else "–"
        where = position(found.model.nodes[earliest[0]]) if earliest else "–"
        rows.append([subject, fixed_sample_verdict("not additive", own.p, own.reason), when, where])
    return Table(
        "Each person", ("Subject", "Against the sum", "Earliest lasting effect", "Its position"), rows, _CAUTION
    )


def report(people: Mapping[str, PersonSources], group: GroupSources) -> Sections:
    everyone = [person.found for person in people.values()]
    first = everyone[0]
    courses = [
        line(1000 * found.times, 100 * found.lasting.mean(axis=0), subject, PALETTE[k % len(PALETTE)], 1.5)
        for k, (subject, found) in enumerate(zip(people, everyone, strict=True))
    ]
    yaxis = axis("Nodes (%)", rangemode="tozero")
    figures = [
        figure(
            "Nodes with a lasting effect, in each person", courses, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0)]
        )
    ]

    node = int(np.linalg.norm(first.model.nodes - group.position_mm, axis=1).argmin())
    scale = {"colorscale": "Viridis", "zmin": 0, "zmax": group.n, "colorbar": color_bar("People (count)")}
    for cut in range(3):
        title = f"People with a lasting effect · {'xyz'[cut]} = {group.position_mm[cut]:.0f} mm"
        figures.append(slice_figure(title, first.model, group.counts.astype(float), scale, node, cut))
    curves = {}
    for key, name in (("pair", first.pair.redundant), ("sum", " + ".join(first.pair.singles))):
        mean, error, _ = pointwise_t(
            [np.interp(first.times, found.times, found.waves(node)[key]) for found in everyone]
        )
        curves[name] = Curve(first.times, mean, error)
    figures.append(curves_figure("At the node that most people show, mean ± standard error", curves, "arbitrary unit"))
    return {
        "Main figures": [panel | {"note": _CAUTION} for panel in figures],
        "Group": [
            erp_figures.group_table("Against the sum, on the scalp", [group.verdict]),
            *erp_figures.group_figures([group.verdict]),
            *erp_figures.group_maps([group.verdict]),
        ],
        "People": [people_table(people)],
    }


def check_maps_path(path: Path) -> None:
    """An earlier table of maps may be replaced, and nothing else."""
    if path.exists():
        head = ",".join(_COLUMNS).encode()
        if not path.is_file() or not path.read_bytes().startswith(head):
            raise RtmsiError(
                f"{path} exists and is not a table of maps, so it is not overwritten. Choose another name."
            )


def write_maps(path: Path, people: Mapping[str, Sources]) -> None:
    """A row for each node: how many people have a lasting effect there, and from when."""
    onsets = np.array([_onsets(found) for found in people.values()]).T
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow([*_COLUMNS, *(f"time_{subject}" for subject in people)])
            for place, times in zip(next(iter(people.values())).model.nodes, onsets, strict=True):
                shown = times[~np.isnan(times)]
                each = [
                    "" if np.isnan(time) else f"{time:.4f}" for time in (shown.min() if len(shown) else np.nan, *times)
                ]
                writer.writerow([*place.round(1), len(shown), *each])
    except OSError as error:
        raise RtmsiError(f"{path} cannot be written ({error.strerror}). Choose another place.") from None
