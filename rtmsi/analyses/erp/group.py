"""The verdict on an ERP contrast over people."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.focus import Focus
from rtmsi.analyses.erp.group_data import GroupMember, group_data, people_on_each_channel
from rtmsi.analyses.erp.judging import judge_array, judge_region
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult
from rtmsi.analyses.erp.row import ErpRow, erp_row
from rtmsi.analyses.erp.words import erp_finding
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared import confounds, prestimulus
from rtmsi.analyses.shared.patients import in_any_patient
from rtmsi.analyses.shared.requirements import most_usual_reason, too_few_people
from rtmsi.analyses.shared.trial_order import lateness_of
from rtmsi.analyses.verdict import Finding, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import MIN_PEOPLE
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import listed
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_contrast import TemplateAmplitudes
from rtmsi.stats.erp_over_people import PersonTemplates, WhitenedGroupTest, shared_templates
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
    lateness: list[float]  # how late in the run each condition came, if they came in blocks


def person_erp(totals: Totals, question: ErpQuestion, result: ErpResult, conditions: Iterable[str]) -> PersonErp:
    """Return what a group keeps of this result. The order of the `conditions` must be fair over people."""
    assert totals.layout
    lateness = lateness_of(totals, {name: [name] for name in conditions})
    return PersonErp(question=question, result=result, layout=totals.layout, lateness=lateness)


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
    is_of_patients: bool = not_in_json()  # Patients' own verdicts are combined, since their contacts differ.


def common_layout(layouts: Sequence[Layout]) -> Layout:
    """Return the layout of every channel that anyone has. Channels are matched by their names, in any case."""
    by_name: dict[str, tuple[Channel, Kind]] = {}
    for layout in layouts:
        for channel, kind in zip(layout.channels, layout.kinds, strict=True):
            by_name.setdefault(channel.label.casefold(), (channel, kind))
    channels, kinds = zip(*by_name.values(), strict=True)
    first = layouts[0]
    return Layout(
        stream=replace(first.stream, channels=channels),
        all_kinds=kinds,
        picks=np.arange(len(channels)),
        scales=np.ones(len(channels)),
        common=np.empty(0, dtype=int),
        grids=first.grids,
    )


def participants(everyone: Mapping[str, PersonErp], flips: Mapping[str, Floats]) -> list[GroupMember]:
    """Return the people who have a window and something to give to the test."""
    people = []
    for subject, erp in everyone.items():
        result = erp.result
        if not result.for_group or not result.window:
            continue
        person = GroupMember(
            subject=subject,
            verdict=result.verdict,
            weights=result.weights,
            window=result.window,
            averages=result.for_group,
            layout=erp.layout,
            lateness=erp.lateness,
            flips=flips[subject],
        )
        people.append(person)
    return people


def _flips(people: Sequence[GroupMember]) -> Floats:
    return np.column_stack([person.flips for person in people])


def _whitened_test(
    people: Sequence[GroupMember], amplitudes: Sequence[TemplateAmplitudes | None], focus: Focus, used_layout: Layout
) -> WhitenedGroupTest | None:
    """Return the test of each person's amplitudes, or None if anyone lacks them or too few share a template."""
    members = []
    for person, templates in zip(people, amplitudes, strict=True):
        if not templates:
            return None
        members.append(PersonTemplates(templates, person.indices_in(used_layout, person.averages.used)))
    shared = shared_templates(members, MIN_PEOPLE)
    if not shared:
        return None
    return WhitenedGroupTest(
        people=members,
        templates=shared,
        units=used_layout.units,
        likely_maps=focus.likely_maps(used_layout),
        flips=_flips(people),
    )


def _affects_many(is_affected: Sequence[bool]) -> bool:
    return bool(np.mean(is_affected) >= criteria.AFFECTED_PEOPLE_SHARE)


def confound(people: Sequence[GroupMember], focus: Focus, used_layout: Layout) -> Reason | None:
    """Return what could pass for an effect in this group, if anything could."""
    for reason in (confounds.OCULAR, prestimulus.BEFORE_ONSET):
        if _affects_many([person.verdict.reason == reason for person in people]):
            return reason
    # What the correction leaves of a blink is too small to show in one person, and is alike in all.
    if _affects_many([person.averages.blinks_at_stimuli for person in people]):
        return _REFLEX_BLINKS
    before_onset = [person.averages.before_onset for person in people]
    test = _whitened_test(people, before_onset, focus, used_layout)
    if test and permutation_p(test.scores[1:], test.scores[0]) <= criteria.GROUP_BEFORE_ONSET_P:
        return prestimulus.BEFORE_ONSET
    return None


def _withheld(people: Sequence[GroupMember], reason: Reason | None) -> ErpResult:
    return ErpResult(Verdict(n=len(people), reason=reason))


def _judge(people: Sequence[GroupMember], question: ErpQuestion, layout: Layout) -> ErpResult:
    """Return the result of the test over these people, or why there is none."""
    too_few = too_few_people(len(people))
    if too_few:
        return _withheld(people, too_few)
    focus = question.focus
    used = focus.covers(layout)
    used_layout = replace(layout, picks=layout.picks[used])
    most_on_a_channel = int(people_on_each_channel(people, layout)[used].max())
    is_fair = is_counterbalanced([person.lateness for person in people])
    in_blocks = None if is_fair else confounds.IN_BLOCKS
    problem = too_few_people(most_on_a_channel) or in_blocks or confound(people, focus, used_layout)
    if problem:
        return _withheld(people, problem)

    data = group_data(people, question, layout)
    if focus.is_region:
        return judge_region(data)
    amplitudes = [person.averages.templates for person in people]
    whitened = _whitened_test(people, amplitudes, focus, used_layout)
    if not whitened:
        return _withheld(people, too_few_people(0))
    return judge_array(data, whitened, _flips(people))


def _with_why_too_few(result: ErpResult, everyone: Mapping[str, PersonErp]) -> ErpResult:
    """Say why people took no part, where there would have been enough with them."""
    reasons = []
    for erp in everyone.values():
        if not erp.result.for_group and erp.result.verdict.reason:
            reasons.append(erp.result.verdict.reason)
    too_few = result.verdict.reason
    if not too_few or not reasons or len(everyone) < MIN_PEOPLE:
        return result
    detail = f"{too_few.detail}. The others' usual reason is {most_usual_reason(reasons)}"
    return replace(result, verdict=result.verdict.withheld(Reason(too_few.cause, detail)))


def _each_person(people: Sequence[GroupMember], result: ErpResult) -> dict[str, float]:
    """Return what each subject gives to the estimate."""
    if not result.picture:
        return {}
    by_subject = {}
    for person, value in zip(people, result.picture.each_row.tolist(), strict=True):
        if not np.isnan(value):
            by_subject[person.subject] = value
    return by_subject


def _size_notes(result: ErpResult, without_value: Sequence[str]) -> list[str]:
    """Say where the size is of other times or people than the test."""
    notes = []
    if result.size and result.window and result.size.mean_window[1] > result.window[1] + 1e-6:
        notes.append(
            "The test's filters read all of each person's own early window, so the size was taken at the peak, which "
            f"reaches beyond {result.window[1] * 1000:g} ms."
        )
    if result.size and without_value:
        notes.append(f"The size is without {listed(list(without_value))}, whose data lack its channels or times.")
    return notes


def _with_people(result: ErpResult, people: Sequence[GroupMember], everyone: Mapping[str, PersonErp]) -> ErpResult:
    """Say in the verdict who is in the test and until when, and why anyone is not."""
    values = _each_person(people, result)
    left_out = {subject: erp.result.verdict.reason for subject, erp in everyone.items() if erp.result.verdict.reason}
    each_person = {}
    short_windows = []
    for person in people:
        ends_sooner = result.window is not None and person.window[1] < result.window[1] - 1e-6
        end = f"{person.window[1] * 1000:g} ms"
        if person.subject in values or result.method != "t-test":
            each_person[person.subject] = values.get(person.subject, math.nan)
            if ends_sooner:
                short_windows.append(f"{person.subject} until {end}")
        elif ends_sooner:  # A region's mean needs the whole window.
            left_out[person.subject] = Reason(Cause.TOO_LATE, f"their early window ends at {end}")
        else:
            left_out[person.subject] = Reason(Cause.NO_CHANNEL, "they have no usable channel of the region")
    notes = result.verdict.notes
    if short_windows:
        notes += (f"Some people took part only within their own early window: {', '.join(short_windows)}.",)
    notes += tuple(_size_notes(result, [subject for subject in each_person if subject not in values]))
    return replace(result, verdict=replace(result.verdict, each_person=each_person, left_out=left_out, notes=notes))


def judge_group(name: str, everyone: Mapping[str, PersonErp], flips: Mapping[str, Floats]) -> GroupErp:
    """Test one contrast over people. Both mappings are by subject."""
    first = next(iter(everyone.values()))
    people = participants(everyone, flips)
    question = everyone[people[0].subject].question if people else first.question
    layouts = [person.layout_of(person.averages.usable) for person in people]
    layout = common_layout(layouts or [first.layout])

    # A region names the contacts that are alike in all patients.
    is_of_patients = bool(people) and set(layout.kinds) == {"ieeg"} and not first.question.focus.is_region
    if is_of_patients:
        asked = erp_finding(first.question.finding, ErpResult(Verdict()))
        finding = in_any_patient(asked, {subject: erp.result.verdict for subject, erp in everyone.items()})
        result = ErpResult(finding.verdict)
    else:
        result = _judge(people, question, layout)
        if len(people) < MIN_PEOPLE:
            result = _with_why_too_few(result, everyone)
        result = _with_people(result, people, everyone)
        finding = erp_finding(first.question.finding, result)

    window_ends: dict[str, float | None] = dict.fromkeys(everyone)
    for person in people:
        window_ends[person.subject] = person.window[1]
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
    by_contrast: dict[str, dict[str, PersonErp]] = {}
    for subject, contrasts in everyone.items():
        for name, erp in contrasts.items():
            by_contrast.setdefault(name, {})[subject] = erp
    return [judge_group(name, by_subject, flips) for name, by_subject in by_contrast.items()]
