"""Warnings on the people of a group: their own, and those that show only beside the others."""

import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.differences import Facts, differing_keys
from rtmsi.engine.alerts import Alert
from rtmsi.figures.tables import some
from rtmsi.groups.member import Member
from rtmsi.groups.units import SubjectSession
from rtmsi.inputs.subjects import person_of


def _median_trials_kept(members: Sequence[Member]) -> dict[str, float]:
    """Return the median for each condition. Whoever lacks a condition counts with no trial."""
    counts = [member.kept_by_condition for member in members]
    conditions = dict.fromkeys(condition for of_member in counts for condition in of_member)
    medians = {}
    for condition in conditions:
        medians[condition] = statistics.median(of_member.get(condition, 0) for of_member in counts)
    return medians


def _median_hit_rate(members: Sequence[Member]) -> float:
    hit_rates = [member.hit_rate for member in members if member.hit_rate is not None]
    return statistics.median(hit_rates) if hit_rates else 0


def _commonest_design(members: Sequence[Member]) -> Facts:
    designs = [member.presented for member in members if member.presented]
    if not designs:
        return {}
    counts = Counter(repr(design) for design in designs)
    return max(designs, key=lambda design: counts[repr(design)])


def _few_trials(member: Member, median_kept: Mapping[str, float]) -> Iterator[Alert]:
    kept_by_condition = member.kept_by_condition
    shortfalls = []
    for condition, median in median_kept.items():
        count = kept_by_condition.get(condition, 0)
        if count < median / 2:
            shortfalls.append(f"{count} of {condition}")
    if shortfalls:
        yield Alert("few_trials", f"Under half of the group's usual trials were kept ({some(shortfalls)}).")
    elif member.trials_kept < MIN_TRIALS:
        yield Alert("few_trials", f"Only {member.trials_kept} trials were kept.")


def _few_hits(member: Member, median_hit_rate: float) -> Iterator[Alert]:
    if member.hit_rate is None:
        return
    if member.hit_rate == 0:
        yield Alert("few_hits", "No target was hit. Check that the button worked.")
    elif member.hit_rate < median_hit_rate / 2:
        message = f"Only {member.hit_rate:.0%} of the targets were hit, where the group hits {median_hit_rate:.0%}."
        yield Alert("few_hits", message)


def _other_stimuli(member: Member, commonest_design: Facts) -> Iterator[Alert]:
    if not member.presented:
        return
    keys = differing_keys(commonest_design, member.presented)
    if keys:
        yield Alert("stimuli_differ", f"The paradigm differs from the most usual one in {some(keys)}.")


def warnings_by_unit(members: Sequence[Member]) -> dict[SubjectSession, list[Alert]]:
    median_kept = _median_trials_kept(members)
    median_hit_rate = _median_hit_rate(members)
    commonest_design = _commonest_design(members)
    warnings = {}
    for member in members:
        warnings[member.unit] = [
            *member.warnings,
            *_few_trials(member, median_kept),
            *_few_hits(member, median_hit_rate),
            *_other_stimuli(member, commonest_design),
        ]
    return warnings


def _opening(alert: Alert, subjects: Sequence[str]) -> str:
    """Return the words that say whose warning this is, unless its message opens with them already."""
    if len(subjects) > 1:
        return f"Subjects {', '.join(subjects)}: "
    if alert.subject and person_of(alert.subject) == person_of(subjects[0]):
        return ""
    return f"Subject {subjects[0]}: "


def with_subjects(warnings: Mapping[str, Sequence[Alert]]) -> list[Alert]:
    """Return each distinct warning once, after the names of all who have it."""
    subjects_by_alert: dict[Alert, list[str]] = {}
    for subject, alerts in warnings.items():
        for alert in dict.fromkeys(alerts):
            subjects_by_alert.setdefault(alert, []).append(subject)
    named = []
    for alert, subjects in subjects_by_alert.items():
        named.append(Alert(alert.code, _opening(alert, subjects) + alert.message, alert.channel))
    return named
