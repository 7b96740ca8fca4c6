"""The verdict on an ERP contrast over people."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.data import ErpData
from rtmsi.analyses.erp.judging import judge_array, judge_region
from rtmsi.analyses.erp.verdict import ANYWHERE, ErpTest, ErpVerdict, Focus, ForGroup, OnChannel, Size
from rtmsi.analyses.erp.words import answered
from rtmsi.analyses.protocol import Question
from rtmsi.analyses.results import merged, not_in_json, optional
from rtmsi.analyses.shared import early_window
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.criteria import ALPHA, MIN_PEOPLE
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_contrast import BumpSizes
from rtmsi.stats.erp_over_people import PersonsBumps, WhitenedGroupTest, shared_bumps
from rtmsi.stats.erp_sample import FEWEST_FOR_A_MEAN, ErpSample, mean_of_known
from rtmsi.stats.groups import in_anyone_p
from rtmsi.stats.order import is_counterbalanced, lateness
from rtmsi.stats.resampling import p_above
from rtmsi.streams.channels import Kind
from rtmsi.streams.chunks import Channel

_REFLEX_BLINKS = Reason(
    Cause.REFLEX_BLINKS,
    "a third of the people or more blinked at the stimuli, and what is left of that after cleaning can "
    "pass for a small interaction in a group. Use softer stimuli, or three senses and Gondan's contrasts",
)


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
    reason: Reason | None
    window: tuple[float, float] | None
    window_ends: dict[str, float | None]  # of each subject; None for one who takes no part
    question: Question = not_in_json()
    verdict: ErpVerdict = not_in_json()
    layout: Layout = not_in_json()
    each_person: dict[str, float] = not_in_json()
    best_channel: str | None = None
    time: float | None = None
    test: ErpTest | None = None
    whitened_p: float | None = optional()
    cluster_p: float | None = optional()
    size: Size | None = merged()


@dataclass(frozen=True)
class _Participant:
    """A person who has a part in the test."""

    subject: str
    erp: PersonErp
    kept: ForGroup
    window: tuple[float, float]
    flips: Floats

    def layout_of(self, channels: Bools) -> Layout:
        return replace(self.erp.layout, picks=self.erp.layout.picks[channels])

    def places_in(self, layout: Layout, channels: Bools) -> Ints:
        """Return where these of their channels stand among the group's."""
        names = [name.casefold() for name in layout.names]
        return np.array([names.index(name.casefold()) for name in self.layout_of(channels).names])


def common_layout(layouts: Sequence[Layout]) -> Layout:
    """Of every channel that anyone has, by its name in any case."""
    known: dict[str, tuple[Channel, Kind]] = {}
    for layout in layouts:
        for channel, kind in zip(layout.channels, layout.kinds, strict=True):
            known.setdefault(channel.label.casefold(), (channel, kind))
    channels, kinds = zip(*known.values(), strict=True)
    first = layouts[0]
    stream = replace(first.stream, channels=channels)
    return Layout(stream, kinds, np.arange(len(known)), np.ones(len(known)), first.common[:0], grids=first.grids)


def _flips(people: Sequence[_Participant]) -> Floats:
    return np.column_stack([person.flips for person in people])


def _whitened_test(
    people: Sequence[_Participant], bumps: Sequence[BumpSizes | None], layout: Layout
) -> WhitenedGroupTest | None:
    """`layout` is of the channels that the question reads. Return None unless enough people share a bump."""
    participants = [
        PersonsBumps(own, person.places_in(layout, person.kept.used))
        for person, own in zip(people, bumps, strict=True)
        if own
    ]
    if len(participants) < len(people) or not shared_bumps(participants, MIN_PEOPLE):
        return None
    return WhitenedGroupTest(participants, layout.units, people[0].erp.focus.likely(layout), MIN_PEOPLE, _flips(people))


def _problem(people: Sequence[_Participant], used: Layout) -> Reason | None:
    if not is_counterbalanced([person.erp.lateness for person in people]):
        return early_window.IN_BLOCKS
    for reason in (early_window.OCULAR, early_window.BEFORE_ONSET):
        if np.mean([person.erp.verdict.reason == reason for person in people]) >= criteria.AFFECTED_PEOPLE_SHARE:
            return reason
    # What the correction leaves of a blink is too small to show in one person, and is alike in all.
    if np.mean([person.kept.blinks_at_stimuli for person in people]) >= criteria.AFFECTED_PEOPLE_SHARE:
        return _REFLEX_BLINKS
    before = _whitened_test(people, [person.kept.before_onset for person in people], used)
    if before and p_above(before.scores[1:], before.scores[0]) <= criteria.GROUP_BEFORE_ONSET_P:
        return early_window.BEFORE_ONSET
    return None


def _at_times(waves: Floats, own_times: Floats, times: Floats) -> Floats:
    """Return … × times of a person's waveforms, whose rate may differ from the others'."""
    interpolation = np.array([np.interp(times, own_times, unit) for unit in np.eye(len(own_times))])
    return np.asarray(waves @ interpolation)


def _people_with_each_channel(people: Sequence[_Participant], layout: Layout) -> Ints:
    channels = np.concatenate([person.places_in(layout, person.kept.usable) for person in people])
    return np.bincount(channels, minlength=len(layout.picks))


def _plain_data(people: Sequence[_Participant], layout: Layout, window: tuple[float, float]) -> ErpData:
    first = people[0].erp
    weights = first.verdict.weights
    start = max(person.kept.times[0] for person in people)
    drawn_until = min(person.kept.times[-1] for person in people)
    if first.is_early:
        drawn_until = sorted(person.window[1] for person in people)[-FEWEST_FOR_A_MEAN]
    times = people[0].kept.times[within(people[0].kept.times, (start, drawn_until))]

    # People × conditions × channels × times, with NaN for what a person lacks. A blank that they lack counts as 0.
    conditions = dict(weights)
    for person in people:
        conditions |= person.erp.verdict.weights
    means = np.full((len(people), len(conditions), len(layout.picks), len(times)), np.nan, dtype=np.float32)
    eyes = np.full((len(people), max(len(person.kept.eye_difference) for person in people), len(times)), np.nan)
    slopes = np.full((len(people), len(layout.picks)), np.nan)
    has_condition = np.array([[name in person.erp.verdict.weights for name in conditions] for person in people])
    for k, person in enumerate(people):
        kept = person.kept
        channels = person.places_in(layout, kept.usable)
        own_means = dict(zip(person.erp.verdict.weights, _at_times(kept.means, kept.times, times), strict=True))
        for row, name in enumerate(conditions):
            means[k, row, channels] = own_means.get(name, 0.0)
        eyes[k, : len(kept.eye_difference)] = _at_times(kept.eye_difference, kept.times, times)
        if first.is_early:
            slopes[k, channels] = early_window.slopes_before_onset(kept.means.mean(axis=0), kept.times)
            means[k, ..., times > person.window[1] + 1e-6] = np.nan

    means[:, :, _people_with_each_channel(people, layout) < MIN_PEOPLE] = np.nan

    used = first.focus.covers(layout)
    holds_drift = first.is_early and any(early_window.holds_expectation(own.erp.verdict.weights) for own in people)
    weight_of_each = np.array(list(conditions.values()), dtype=np.float32)
    drift = None
    if holds_drift and early_window.has_clear_drift(slopes[:, used], first.focus.is_region):
        of_people = early_window.drift_of(slopes, times)[:, None] * has_condition[..., None, None]
        means -= of_people
        drift = mean_of_known(np.tensordot(of_people, weight_of_each, (1, 0)), axis=0)

    differences = np.tensordot(means, weight_of_each, (1, 0))
    sample = ErpSample(differences, np.zeros(len(people), dtype=int), [1.0], times)
    return ErpData(
        sample=sample,
        eyes=replace(sample, data=eyes),
        means=means,
        weights=conditions,
        layout=layout,
        window=window,
        focus=first.focus,
        is_early=first.is_early,
        is_group=True,
        drift=drift,
    )


def _judge(people: Sequence[_Participant], layout: Layout) -> ErpVerdict:
    lacking = too_few_people(len(people))
    if lacking:
        return ErpVerdict(None, reason=lacking)
    focus = people[0].erp.focus
    used = replace(layout, picks=layout.picks[focus.covers(layout)])
    most_on_a_channel = int(_people_with_each_channel(people, layout)[focus.covers(layout)].max())
    problem = too_few_people(most_on_a_channel) or _problem(people, used)
    if problem:
        return ErpVerdict(None, reason=problem)

    start = min(person.window[0] for person in people)
    stop = sorted(person.window[1] for person in people)[-MIN_PEOPLE]
    data = _plain_data(people, layout, (start, stop))
    if focus.is_region:
        return judge_region(data)
    whitened = _whitened_test(people, [person.kept.bumps for person in people], used)
    if not whitened:
        return ErpVerdict(None, reason=too_few_people(0))
    return judge_array(data, whitened, _flips(people))


def _in_patients(row: GroupErpVerdict, people: Sequence[_Participant]) -> GroupErpVerdict:
    """Contacts of the same name lie elsewhere in each patient, so only their own verdicts can be put together."""
    own = [person.erp.verdict.p for person in people if person.erp.verdict.p is not None]
    if not own:
        reason = people[0].erp.verdict.reason
        return replace(row, reason=reason, question=replace(row.question, reason=reason))
    p = in_anyone_p(own)
    count = f"; {sum(each <= ALPHA for each in own)} of {len(own)} show it by themselves"
    text = f"{row.question.text.removesuffix('.')} in at least one patient{count}."
    return replace(row, significant=p <= ALPHA, p=p, question=replace(row.question, text=text, p=p, reason=None))


def erp_over_people(name: str, everyone: Mapping[str, PersonErp], flips: Mapping[str, Floats]) -> GroupErpVerdict:
    """Test one contrast. Both mappings are by subject."""
    first = next(iter(everyone.values()))
    people = [
        _Participant(subject, erp, erp.verdict.for_group, erp.verdict.window, flips[subject])
        for subject, erp in everyone.items()
        if erp.verdict.for_group and erp.verdict.window
    ]
    layout = common_layout([person.layout_of(person.kept.usable) for person in people] or [first.layout])
    ends = dict.fromkeys(everyone) | {person.subject: person.window[1] for person in people}
    row = GroupErpVerdict(
        name, len(people), False, None, None, None, ends, first.question, ErpVerdict(None), layout, {}
    )
    # A region names the contacts that are alike in all patients.
    if people and set(layout.kinds) == {"ieeg"} and not first.focus.is_region:
        return _in_patients(row, people)

    verdict = _judge(people, layout)
    own_reasons = [erp.verdict.reason for erp in everyone.values() if erp.verdict.reason and not erp.verdict.for_group]
    if len(people) < MIN_PEOPLE <= len(everyone) and own_reasons and verdict.reason:
        usual = statistics.mode(own_reasons)
        detail = f"{verdict.reason.detail}. The others' usual reason is {usual}"
        verdict = ErpVerdict(None, reason=replace(verdict.reason, detail=detail))
    row = replace(
        row,
        significant=verdict.is_found,
        p=verdict.p,
        reason=verdict.reason,
        window=verdict.window,
        question=replace(answered(first.question, verdict), levels=verdict.levels),
        verdict=verdict,
        test=verdict.test,
        whitened_p=verdict.whitened_p,
        cluster_p=verdict.cluster_p,
        size=verdict.size,
    )
    if verdict.picture:
        values = zip(people, verdict.picture.each_row.tolist(), strict=True)
        row = replace(row, each_person={person.subject: value for person, value in values if not np.isnan(value)})
    if verdict.best is not None and isinstance(best := verdict.channels[verdict.best], OnChannel):
        row = replace(row, best_channel=layout.names[verdict.best], time=best.time)
    return row


def erps_over_people(
    everyone: Mapping[str, Mapping[str, PersonErp]], flips: Mapping[str, Floats]
) -> list[GroupErpVerdict]:
    """Test each contrast that anyone has. `everyone` gives each subject's contrasts, by their names."""
    names = dict.fromkeys(name for person in everyone.values() for name in person)
    return [
        erp_over_people(name, {subject: person[name] for subject, person in everyone.items() if name in person}, flips)
        for name in names
    ]
