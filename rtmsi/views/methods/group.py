"""The methods of several people: who they are, and what was done to their data."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from rtmsi.analyses.conclusions import Conclusions
from rtmsi.analyses.protocol import GroupResult, PersonRow
from rtmsi.figures.tables import counted, some
from rtmsi.inputs.tables.trials import RowCount
from rtmsi.views.methods import Described, Sentences, paragraphs
from rtmsi.views.methods.trials import row_counts


def _detail(name: str, people: Sequence[Described]) -> Iterator[str]:
    """Sum up one detail, like the age. Free text is not given, since it may tell who someone is."""
    having = [person for person in people if name in person.details]
    values = [person.details[name] for person in having]
    numbers = [value for value in values if not isinstance(value, str)]
    known = f" (known of {len(having)})" if len(having) < len(people) else ""
    if len(numbers) > 1:
        spread = f"SD {statistics.stdev(numbers):.1f}, {min(numbers):g} to {max(numbers):g}"
        yield f"Their {name} was {statistics.mean(numbers):.1f} on average ({spread}){known}."
    elif not numbers and all(name in person.listed for person in having):
        counts = ", ".join(f"{count} {value}" for value, count in Counter(values).most_common())
        yield f"By {name}, {counts}{known}."


def _how_many(rows: Sequence[PersonRow], analysed: int, conclusions: Conclusions) -> str:
    text = (
        f"{analysed} people were analysed"
        if analysed == len(rows)
        else f"Of {len(rows)} people, {analysed} were analysed"
    )
    findings = [*(row.finding for row in conclusions.questions), *conclusions.exploratory]
    if any(finding.verdict.left_out for finding in findings):
        return f"{text}. Some were left out of single tests, and are named with those."
    return f"{text}, and nobody was left out." if analysed == len(rows) else f"{text}."


def _people(
    rows: Sequence[PersonRow], analysed: Sequence[Described], rules: Sequence[str], conclusions: Conclusions
) -> Iterator[str]:
    simulated = sum(person.is_simulated for person in analysed)
    if simulated:
        yield "These data were simulated." if simulated == len(analysed) else f"{simulated} people were simulated."
    yield _how_many(rows, sum(not row.excluded for row in rows), conclusions)
    yield from rules
    for row in rows:
        if row.excluded:
            yield f"Subject {row.subject} was left out: {row.excluded.rstrip('.')}."
    for name in dict.fromkeys(name for person in analysed for name in person.details):
        yield from _detail(name, analysed)


def _shared(by_subject: Mapping[str, Sentences]) -> list[str]:
    """Return the sentences that hold for most people, and name those for whom any of them does not."""
    described = {subject: sentences for subject, sentences in by_subject.items() if sentences}
    holders = defaultdict(set)
    for subject, sentences in described.items():
        for sentence in sentences:
            holders[sentence].add(subject)
    usual = [sentence for sentence, subjects in holders.items() if 2 * len(subjects) > len(described)]
    others = [subject for subject, sentences in described.items() if set(sentences) != set(usual)]
    if not others:
        return usual
    if len(others) == len(described):
        return [*usual, "Further details differed between people; their own reports give them."]
    return [*usual, f"Some of this differed for {some(others)}; their own reports say how."]


def _trial_counts(rows: Sequence[PersonRow], analysed: Sequence[Described]) -> Iterator[str]:
    counting = [row for row in rows if row.seen and not row.excluded]
    if any(person.recording for person in analysed) and counting:
        kept = [row.kept for row in counting]
        share = statistics.median(row.kept / row.seen for row in counting)
        median = counted(round(statistics.median(kept)), "trial")
        yield f"A median of {median} a person were kept ({min(kept)} to {max(kept)}), or {share:.0%}."
    used = sum(person.rt_counts[0] for person in analysed)
    responses = sum(person.rt_counts[1] for person in analysed)
    if responses:
        yield f"Mean RTs rest on {used:,} of {responses:,} responses to targets."


def group_methods(
    rows: Sequence[PersonRow],
    described: Mapping[str, Described],
    results: Sequence[GroupResult],
    conclusions: Conclusions,
    rules: Sequence[str] = (),
    tables: Sequence[RowCount] = (),
) -> dict[str, str]:
    """Return the paragraphs by their titles. `rules` are the sentences on who is left out."""
    excluded = {row.subject for row in rows if row.excluded}
    people = {subject: person for subject, person in described.items() if subject not in excluded}
    analysed = list(people.values())
    measures = _shared({subject: person.measures for subject, person in people.items()})
    for result in results:
        measures += result.methods
    trials = _shared({subject: person.trials for subject, person in people.items()})
    by_title = {
        "People": list(_people(rows, analysed, rules, conclusions)) if rows else [],
        "Stimuli and task": _shared({subject: person.design for subject, person in people.items()}),
        "Recording": _shared({subject: person.recording for subject, person in people.items()}),
        "Preprocessing": _shared({subject: person.preprocessing for subject, person in people.items()}),
        "Trials": [*trials, *row_counts(tables), *_trial_counts(rows, analysed)],
        "Measures": measures,
    }
    return paragraphs(by_title, conclusions)
