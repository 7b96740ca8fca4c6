"""The people of a group side by side: who counts, with how many trials, and who stands out."""

import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rtmsi.analyses.protocol import Person, PersonRow
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.differences import Facts, differing_keys
from rtmsi.engine.alerts import Alert
from rtmsi.figures.tables import some
from rtmsi.groups.cache import FileState
from rtmsi.offline.copies import Content
from rtmsi.views.methods import Described


@dataclass(frozen=True)
class Member:
    """A person as they were analysed, with what it takes to compare them with the others."""

    person: Person
    contents: list[Content]
    presented: Facts = field(default_factory=dict)  # empty where their files do not say
    hit_rate: float | None = None
    described: Described = field(default_factory=Described)
    modules: Mapping[str, FileState] = field(default_factory=dict)  # that a user's own analysis may have run

    @property
    def kept_share(self) -> float | None:
        seen = sum(counts["seen"] for counts in self.person.json["trials"].values())
        return sum(self.kept.values()) / seen if seen else None

    @property
    def kept(self) -> dict[str, int]:
        return {name: counts["kept"] for name, counts in self.person.json["trials"].items()}

    @property
    def has_nothing(self) -> bool:
        return not any(self.kept.values()) and not self.person.json["behaviour"]


def _few_trials(member: Member, usual: Mapping[str, float]) -> Iterator[Alert]:
    kept = member.kept
    short = [f"{kept.get(name, 0)} of {name}" for name, count in usual.items() if kept.get(name, 0) < count / 2]
    if short:
        yield Alert("few_trials", f"Under half of the group's usual trials were kept ({some(short)}).")
    elif sum(kept.values()) < MIN_TRIALS:
        yield Alert("few_trials", f"Only {sum(kept.values())} trials were kept.")


def _few_hits(member: Member, usual: float) -> Iterator[Alert]:
    if member.hit_rate == 0:
        yield Alert("few_hits", "No target was hit. Check that the button worked.")
    elif member.hit_rate is not None and member.hit_rate < usual / 2:
        yield Alert(
            "few_hits", f"Only {member.hit_rate:.0%} of the targets were hit, where the group hits {usual:.0%}."
        )


def _other_stimuli(member: Member, usual: Facts) -> Iterator[Alert]:
    if member.presented and (keys := differing_keys(usual, member.presented)):
        yield Alert("stimuli_differ", f"The paradigm differs from the most usual one in {some(keys)}.")


def warnings_of_each(members: Sequence[Member]) -> dict[str, list[Alert]]:
    """Each person's own, and those that show only beside the others."""
    conditions = dict.fromkeys(name for member in members for name in member.kept)
    usual_kept = {name: statistics.median(member.kept.get(name, 0) for member in members) for name in conditions}
    usual_hits = statistics.median([member.hit_rate for member in members if member.hit_rate is not None] or [0])
    designs = {repr(member.presented): member.presented for member in members}
    commonest = Counter(repr(member.presented) for member in members if member.presented).most_common(1)
    usual_design = designs[commonest[0][0]] if commonest else {}
    return {
        member.person.subject: [
            *(Alert(**row) for row in member.person.json["warnings"]),
            *_few_trials(member, usual_kept),
            *_few_hits(member, usual_hits),
            *_other_stimuli(member, usual_design),
        ]
        for member in members
    }


def with_subjects(warnings: Mapping[str, Sequence[Alert]]) -> list[Alert]:
    """A warning that several people share stands once, with all of their names."""
    whose: dict[Alert, list[str]] = {}
    for subject, alerts in warnings.items():
        for alert in dict.fromkeys(alerts):
            whose.setdefault(alert, []).append(subject)
    found = []
    for alert, subjects in whose.items():
        is_named = len(subjects) == 1 and alert.message.startswith(f"Subject {subjects[0]}")
        start = "" if is_named else f"Subject{'s' if len(subjects) > 1 else ''} {', '.join(subjects)}: "
        found.append(Alert(alert.code, start + alert.message, alert.channel))
    return found


def person_row(subject: str, member: Member | None, codes: Sequence[str], excluded: str | None) -> PersonRow:
    trials = list(member.person.json["trials"].values()) if member else []
    seen, kept = (sum(counts[key] for counts in trials) for key in ("seen", "kept"))
    return PersonRow(subject, seen, kept, sorted(set(codes)), excluded)
