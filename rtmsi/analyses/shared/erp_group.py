"""The verdict on an ERP contrast over people."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.protocol import Question
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared import early_window
from rtmsi.analyses.shared.erp_verdict import (
    ANYWHERE,
    ErpVerdict,
    Focus,
    OnChannel,
    Size,
    map_figure,
    size_in_words,
    still_growing,
    where_and_when,
    with_size,
)
from rtmsi.analyses.shared.requirements import MIN_PEOPLE, too_few_people
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import PALETTE, TIME, Curve, Panel, answering, axis, figure, line, rule
from rtmsi.figures.tables import Table, one_look_verdict, place, reasons_note, span_ms
from rtmsi.stats.erp_contrast import BumpSizes
from rtmsi.stats.erp_over_people import GroupErp, PersonsBumps, erp_over_people
from rtmsi.stats.groups import in_anyone_p
from rtmsi.stats.order import is_counterbalanced, lateness
from rtmsi.stats.sequential import ALPHA
from rtmsi.streams.channels import Kind
from rtmsi.streams.chunks import Channel

METHOD = (
    "For ERP contrasts, each person's trials were reduced to the sizes of Gaussian bumps, whitened by that person's "
    "noise. At each latency the people whose window held it took part. The largest statistic over latencies and "
    "channels was compared with sign flips of the people (Nichols & Holmes, 2002)."
)
_BEFORE_ONSET_P = 0.01
_MAY_BE_BLINKS = " Take care: many of these people blinked at the stimuli, which can pass for a small effect."


@dataclass(frozen=True)
class PersonErp:
    question: Question  # without its p
    verdict: ErpVerdict
    layout: Layout
    is_early: bool
    lateness: list[float]  # of each condition, if they came in blocks
    focus: Focus = ANYWHERE


def person_erp(
    totals: Totals, question: Question, verdict: ErpVerdict, weights: Mapping[str, float], is_early: bool
) -> PersonErp:
    assert totals.layout
    later = lateness([trial.condition for trial in totals.trials], list(weights))
    return PersonErp(question, verdict, totals.layout, is_early, later)


@dataclass(frozen=True)
class GroupErpVerdict:
    contrast: str
    n: int  # the people who take part at any time
    significant: bool
    p: float | None
    reason: str | None
    window: tuple[float, float] | None
    window_ends: dict[str, float | None]  # of each subject; None for one who takes no part
    question: Question = not_in_json()
    verdict: ErpVerdict = not_in_json()
    layout: Layout = not_in_json()
    each_person: dict[str, float] = not_in_json()
    best_channel: str | None = None
    time: float | None = None
    size: Size | None = merged()


def common_layout(layouts: Sequence[Layout]) -> Layout:
    """Of every channel that anyone has, by its name."""
    known: dict[str, tuple[Channel, Kind]] = {}
    for layout in layouts:
        for channel, kind in zip(layout.channels, layout.kinds, strict=True):
            known.setdefault(channel.label, (channel, kind))
    channels, kinds = zip(*known.values(), strict=True)
    first = layouts[0]
    stream = replace(first.stream, channels=channels)
    return Layout(stream, kinds, np.arange(len(known)), np.ones(len(known)), first.common[:0], grids=first.grids)


def _over_people(people: Sequence[PersonErp], bumps: Sequence[BumpSizes], layout: Layout) -> GroupErp | None:
    participants = []
    for person, own in zip(people, bumps, strict=True):
        assert person.verdict.for_group
        names = np.array(person.layout.names)[person.verdict.for_group.used]
        participants.append(PersonsBumps(own, np.array([layout.names.index(name) for name in names])))
    return erp_over_people(participants, layout.units, people[0].focus.likely(layout), MIN_PEOPLE)


def _problem(people: Sequence[PersonErp], layout: Layout) -> str | None:
    if not is_counterbalanced([person.lateness for person in people]):
        return early_window.IN_BLOCKS
    for reason in (early_window.OCULAR, early_window.BEFORE_ONSET):
        if 3 * sum(person.verdict.reason == reason for person in people) >= len(people):
            return reason
    before = [kept.before_onset for person in people if (kept := person.verdict.for_group) and kept.before_onset]
    pooled = _over_people(people, before, layout) if len(before) == len(people) else None
    return early_window.BEFORE_ONSET if pooled and pooled.p <= _BEFORE_ONSET_P else None


def _as_verdict(found: GroupErp, window: tuple[float, float], layout: Layout) -> ErpVerdict:
    none = Curve(np.empty(0), np.empty(0), np.empty(0))
    channels = []
    for k, (t, time, value) in enumerate(
        zip(found.t.tolist(), found.times.tolist(), found.values.tolist(), strict=True)
    ):
        among = found.p if k == found.channel else max(found.p, float(found.p_among[k]))
        channels.append(
            OnChannel(t, time, value, abs(value / t) if t else math.nan, float(found.p_alone[k]), among, none)
        )
    size = Size(float(found.map[found.channel]), found.interval, layout.units[found.channel], found.detectable)
    return ErpVerdict(window, channels, found.p, found.channel, size, found.map)


def _in_patients(row: GroupErpVerdict, people: Sequence[PersonErp]) -> GroupErpVerdict:
    """Contacts of the same name lie elsewhere in each patient, so only their own verdicts can be put together."""
    own = [person.verdict.p for person in people if person.verdict.p is not None]
    if not own:
        return replace(row, reason=people[0].verdict.reason)
    p = in_anyone_p(own)
    count = f"; {sum(each <= ALPHA for each in own)} of {len(own)} show it by themselves"
    text = f"{row.question.text.removesuffix('.')} in at least one patient{count}."
    return replace(row, significant=p <= ALPHA, p=p, reason=None, question=replace(row.question, text=text))


def _test(name: str, everyone: Mapping[str, PersonErp]) -> GroupErpVerdict:
    first = next(iter(everyone.values()))
    taking_part = {subject: person for subject, person in everyone.items() if person.verdict.for_group}
    windows = {subject: person.verdict.window for subject, person in taking_part.items() if person.verdict.window}
    people = list(taking_part.values())
    used = [replace(one.layout, picks=one.layout.picks[kept.used]) for one in people if (kept := one.verdict.for_group)]
    layout = common_layout(used or [first.layout])
    ends = {subject: windows[subject][1] if subject in windows else None for subject in everyone}
    row = GroupErpVerdict(
        name, len(people), False, None, None, None, ends, first.question, ErpVerdict(None, []), layout, {}
    )
    if people and set(layout.kinds) == {"ieeg"}:
        return _in_patients(row, people)
    problem = too_few_people(len(people)) or _problem(people, layout)
    found = None
    if not problem:
        found = _over_people(people, [kept.bumps for one in people if (kept := one.verdict.for_group)], layout)
    if not found:
        return replace(row, reason=problem or too_few_people(0))

    window = (min(start for start, _ in windows.values()), sorted(stop for _, stop in windows.values())[-MIN_PEOPLE])
    doubt = still_growing(found.time, window[1]) if first.is_early and found.p <= ALPHA else None
    if doubt:
        return replace(row, reason=doubt, window=window)
    verdict = _as_verdict(found, window, layout)
    # What the correction leaves of a blink is too small to show in one person, and is alike in all.
    blinking = sum(kept.blinks_at_stimuli for one in people if (kept := one.verdict.for_group))
    if verdict.is_found and 3 * blinking >= len(people):
        verdict = replace(verdict, caution=_MAY_BE_BLINKS)
    return replace(
        row,
        significant=verdict.is_found,
        p=found.p,
        window=window,
        verdict=verdict,
        each_person={list(taking_part)[k]: size for k, size in found.each_person.items()},
        best_channel=layout.names[found.channel],
        time=found.time,
        size=verdict.size,
    )


def test_erps(everyone: Mapping[str, Mapping[str, PersonErp]]) -> list[GroupErpVerdict]:
    """From each subject's contrasts, by their names."""
    names = dict.fromkeys(name for person in everyone.values() for name in person)
    rows = []
    for name in names:
        row = _test(name, {subject: person[name] for subject, person in everyone.items() if name in person})
        text = f"{row.question.text.removesuffix('.')}{where_and_when(row.verdict, row.layout)}.{row.verdict.caution}"
        rows.append(
            replace(row, question=with_size(replace(row.question, text=text, p=row.p, reason=row.reason), row.size))
        )
    return rows


def verdict_table(title: str, rows: Sequence[GroupErpVerdict]) -> Table:
    cells = [
        [
            row.contrast,
            f"{row.n} of {len(row.window_ends)}",
            span_ms(row.window) if row.window else "–",
            one_look_verdict("differs from 0", row.p, row.reason),
            place(row.best_channel, row.time) if row.significant and row.best_channel and row.time else "–",
            size_in_words(row.size),
        ]
        for row in rows
    ]
    header = ("Contrast", "People", "Window", "Verdict", "Strongest", "Size")
    return Table(
        title, header, cells, f"Corrected over time and channels. {reasons_note(row.reason for row in rows)}".strip()
    )


def maps(rows: Sequence[GroupErpVerdict]) -> list[Panel]:
    drawn = ((row, map_figure(row.contrast, row.verdict, row.layout)) for row in rows)
    return [answering(panel, row.question.name) for row, panel in drawn if panel]


def people_figures(row: GroupErpVerdict) -> list[Panel]:
    """Who takes part until when, and each one's size."""
    figures = []
    ends = sorted(1000 * end for end in row.window_ends.values() if end is not None)
    if len(set(row.window_ends.values())) > 1 and ends:
        steps = line([0, *ends], np.arange(len(ends), -1, -1), "", PALETTE[0], shape="hv")
        shapes = [rule("y", MIN_PEOPLE, "the fewest for a test")]
        panel = figure(
            f"Who takes part · {row.contrast}",
            [steps],
            xaxis=axis(TIME),
            yaxis=axis("People (count)", rangemode="tozero"),
            shapes=shapes,
        )
        figures.append(panel | {"note": "Each person's early window ends 100 ms before their fastest responses."})
    if row.significant and row.size and row.best_channel and row.time:
        note = "This map was chosen for being the clearest, so the interval is no test."
        title = f"ERP contrast · {place(row.best_channel, row.time)}"
        figures.append(people_figure(title, {row.contrast: row.each_person}, f"Amplitude ({row.size.unit})", note))
    return figures
