"""The verdict on an ERP contrast over people."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.data import ErpData
from rtmsi.analyses.erp.judging import judge_array, judge_region
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult, ForGroup
from rtmsi.analyses.erp.row import ErpRow, erp_row
from rtmsi.analyses.erp.words import erp_finding
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared import confounds, prestimulus
from rtmsi.analyses.shared.patients import in_any_patient
from rtmsi.analyses.shared.requirements import most_usual_reason, too_few_people
from rtmsi.analyses.shared.trial_order import lateness_of
from rtmsi.analyses.verdict import Finding, Verdict
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.criteria import MIN_PEOPLE
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_contrast import BumpSizes
from rtmsi.stats.erp_over_people import PersonsBumps, WhitenedGroupTest, shared_bumps
from rtmsi.stats.erp_sample import FEWEST_FOR_A_MEAN, ErpSample, mean_of_known
from rtmsi.stats.order import is_counterbalanced
from rtmsi.stats.resampling import permutation_p
from rtmsi.streams.channels import Kind
from rtmsi.streams.chunks import Channel

_REFLEX_BLINKS = Reason(
    Cause.REFLEX_BLINKS,
    "a third of the people or more blinked at the stimuli, and what is left of that after cleaning can "
    "pass for a small interaction in a group. Use softer stimuli, or three senses and Gondan's contrasts",
)


@dataclass(frozen=True)
class PersonErp:
    """What a group keeps of one person's contrast."""

    question: ErpQuestion
    result: ErpResult
    layout: Layout
    lateness: list[float]  # of each thing that it compares, if they came in blocks


def person_erp(totals: Totals, question: ErpQuestion, result: ErpResult, conditions: Iterable[str]) -> PersonErp:
    """`conditions` are those whose order must be fair."""
    assert totals.layout
    return PersonErp(question, result, totals.layout, lateness_of(totals, {name: [name] for name in conditions}))


@dataclass(frozen=True, kw_only=True)
class GroupErp:
    """A contrast over people. It is a row of `erp_verdicts` in the JSON result."""

    row: ErpRow = merged()
    n: int  # the people who take part at any time
    window_ends: dict[str, float | None]  # of each subject; None for one who takes no part
    finding: Finding = not_in_json()
    result: ErpResult = not_in_json()
    layout: Layout = not_in_json()
    each_person: dict[str, float] = not_in_json()
    is_of_patients: bool = not_in_json()  # then their own verdicts were combined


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
    return WhitenedGroupTest(
        participants, layout.units, people[0].erp.question.focus.likely(layout), MIN_PEOPLE, _flips(people)
    )


def _problem(people: Sequence[_Participant], used: Layout) -> Reason | None:
    if not is_counterbalanced([person.erp.lateness for person in people]):
        return confounds.IN_BLOCKS
    for reason in (confounds.OCULAR, prestimulus.BEFORE_ONSET):
        if np.mean([person.erp.result.verdict.reason == reason for person in people]) >= criteria.AFFECTED_PEOPLE_SHARE:
            return reason
    # What the correction leaves of a blink is too small to show in one person, and is alike in all.
    if np.mean([person.kept.blinks_at_stimuli for person in people]) >= criteria.AFFECTED_PEOPLE_SHARE:
        return _REFLEX_BLINKS
    before = _whitened_test(people, [person.kept.before_onset for person in people], used)
    if before and permutation_p(before.scores[1:], before.scores[0]) <= criteria.GROUP_BEFORE_ONSET_P:
        return prestimulus.BEFORE_ONSET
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
    weights = first.result.weights
    start = max(person.kept.times[0] for person in people)
    drawn_until = min(person.kept.times[-1] for person in people)
    if first.question.is_early:
        drawn_until = sorted(person.window[1] for person in people)[-FEWEST_FOR_A_MEAN]
    times = people[0].kept.times[within(people[0].kept.times, (start, drawn_until))]

    # People × conditions × channels × times, with NaN for what a person lacks. A blank that they lack counts as 0.
    conditions = dict(weights)
    for person in people:
        conditions |= person.erp.result.weights
    means = np.full((len(people), len(conditions), len(layout.picks), len(times)), np.nan, dtype=np.float32)
    eyes = np.full((len(people), max(len(person.kept.eye_difference) for person in people), len(times)), np.nan)
    slopes = np.full((len(people), len(layout.picks)), np.nan)
    has_condition = np.array([[name in person.erp.result.weights for name in conditions] for person in people])
    for k, person in enumerate(people):
        kept = person.kept
        channels = person.places_in(layout, kept.usable)
        own_means = dict(zip(person.erp.result.weights, _at_times(kept.means, kept.times, times), strict=True))
        for row, name in enumerate(conditions):
            means[k, row, channels] = own_means.get(name, 0.0)
        eyes[k, : len(kept.eye_difference)] = _at_times(kept.eye_difference, kept.times, times)
        if first.question.is_early:
            slopes[k, channels] = prestimulus.slopes_before_onset(kept.means.mean(axis=0), kept.times)
            means[k, ..., times > person.window[1] + 1e-6] = np.nan

    means[:, :, _people_with_each_channel(people, layout) < MIN_PEOPLE] = np.nan

    used = first.question.focus.covers(layout)
    holds_drift = first.question.is_early and any(
        prestimulus.holds_expectation(own.erp.result.weights) for own in people
    )
    weight_of_each = np.array(list(conditions.values()), dtype=np.float32)
    drift = None
    if holds_drift and prestimulus.has_clear_drift(slopes[:, used], first.question.focus.is_region):
        of_people = prestimulus.drift_of(slopes, times)[:, None] * has_condition[..., None, None]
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
        focus=first.question.focus,
        is_early=first.question.is_early,
        is_group=True,
        drift=drift,
    )


def _judge(people: Sequence[_Participant], layout: Layout) -> ErpResult:
    lacking = too_few_people(len(people))
    if lacking:
        return ErpResult(Verdict(n=len(people), reason=lacking))
    focus = people[0].erp.question.focus
    used = replace(layout, picks=layout.picks[focus.covers(layout)])
    most_on_a_channel = int(_people_with_each_channel(people, layout)[focus.covers(layout)].max())
    problem = too_few_people(most_on_a_channel) or _problem(people, used)
    if problem:
        return ErpResult(Verdict(n=len(people), reason=problem))

    start = min(person.window[0] for person in people)
    stop = sorted(person.window[1] for person in people)[-MIN_PEOPLE]
    data = _plain_data(people, layout, (start, stop))
    if focus.is_region:
        return judge_region(data)
    whitened = _whitened_test(people, [person.kept.bumps for person in people], used)
    if not whitened:
        return ErpResult(Verdict(n=len(people), reason=too_few_people(0)))
    return judge_array(data, whitened, _flips(people))


def _with_why_too_few(result: ErpResult, everyone: Mapping[str, PersonErp]) -> ErpResult:
    """Say why people took no part, where there would have been enough with them."""
    reasons = [erp.result.verdict.reason for erp in everyone.values() if not erp.result.for_group]
    reasons = [reason for reason in reasons if reason]
    too_few = result.verdict.reason
    if not too_few or not reasons or len(everyone) < MIN_PEOPLE:
        return result
    detail = f"{too_few.detail}. The others' usual reason is {most_usual_reason(reasons)}"
    return replace(result, verdict=result.verdict.withheld(Reason(too_few.cause, detail)))


def _each_person(people: Sequence[_Participant], result: ErpResult) -> dict[str, float]:
    """Return what each subject gives to the estimate."""
    if not result.picture:
        return {}
    values = zip(people, result.picture.each_row.tolist(), strict=True)
    return {person.subject: value for person, value in values if not np.isnan(value)}


def judge_group(name: str, everyone: Mapping[str, PersonErp], flips: Mapping[str, Floats]) -> GroupErp:
    """Test one contrast over people. Both mappings are by subject."""
    first = next(iter(everyone.values()))
    people = []
    window_ends: dict[str, float | None] = dict.fromkeys(everyone)
    for subject, erp in everyone.items():
        if erp.result.for_group and erp.result.window:
            people.append(_Participant(subject, erp, erp.result.for_group, erp.result.window, flips[subject]))
            window_ends[subject] = erp.result.window[1]
    layouts = [person.layout_of(person.kept.usable) for person in people]
    layout = common_layout(layouts or [first.layout])

    # A region names the contacts that are alike in all patients.
    is_of_patients = bool(people) and set(layout.kinds) == {"ieeg"} and not first.question.focus.is_region
    if is_of_patients:
        finding = in_any_patient(first.question.finding, [person.erp.result.verdict for person in people])
        result = ErpResult(finding.verdict)
    else:
        result = _judge(people, layout)
        if len(people) < MIN_PEOPLE:
            result = _with_why_too_few(result, everyone)
        finding = erp_finding(first.question.finding, result)
    return GroupErp(
        row=erp_row(name, result, layout),
        n=len(people),
        window_ends=window_ends,
        finding=finding,
        result=result,
        layout=layout,
        each_person=_each_person(people, result),
        is_of_patients=is_of_patients,
    )


def judge_each_contrast(everyone: Mapping[str, Mapping[str, PersonErp]], flips: Mapping[str, Floats]) -> list[GroupErp]:
    """Test each contrast that anyone has. `everyone` gives each subject's contrasts, by their names."""
    names = dict.fromkeys(name for person in everyone.values() for name in person)
    return [
        judge_group(name, {subject: person[name] for subject, person in everyone.items() if name in person}, flips)
        for name in names
    ]
