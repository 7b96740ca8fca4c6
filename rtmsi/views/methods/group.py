"""The methods of a group: its people, and what most of them had in common."""

import re
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from rtmsi.analyses.conclusions import Conclusions
from rtmsi.analyses.protocol import GroupResult, PersonRow
from rtmsi.figures.tables import counted, some
from rtmsi.views.methods import Described, correction_sentence, paragraphs, software

_SIGN_FLIPS = "Permutation tests used every flip of the people's signs, or thousands of seeded flips for over twelve."


def _details(people: Sequence[Described]) -> Iterator[str]:
    for name in dict.fromkeys(name for person in people for name in person.details):
        given = [person.details[name] for person in people if name in person.details]
        numbers = [value for value in given if not isinstance(value, str)]
        known = f" (known of {len(given)})" if len(given) < len(people) else ""
        if len(numbers) > 1:
            spread = f"SD {statistics.stdev(numbers):.1f}, {min(numbers):g} to {max(numbers):g}"
            yield f"Their {name} was {statistics.mean(numbers):.1f} on average ({spread}){known}."
        elif not numbers and all(name in person.listed for person in people if name in person.details):
            yield f"By {name}, {', '.join(f'{count} {value}' for value, count in Counter(given).most_common())}{known}."


def _people(rows: Sequence[PersonRow], described: Mapping[str, Described], rules: Sequence[str]) -> Iterator[str]:
    counting = [row.subject for row in rows if not row.excluded]
    simulated = sum(described[subject].is_simulated for subject in counting if subject in described)
    if simulated:
        yield "These data were simulated." if simulated == len(counting) else f"{simulated} people were simulated."
    yield (
        f"Of {len(rows)} people, {len(counting)} were analysed."
        if len(counting) < len(rows)
        else (f"{len(rows)} people were analysed, and nobody was left out.")
    )
    yield from rules
    for row in rows:
        if row.excluded:
            yield f"Subject {row.subject} was left out: {row.excluded.rstrip('.')}."
    yield from _details([described[subject] for subject in counting if subject in described])


def _usual(each: Mapping[str, tuple[str, ...]]) -> list[str]:
    """The most usual sentences, and whose differ."""
    known = {subject: sentences for subject, sentences in each.items() if sentences}
    if not known:
        return []
    ((usual, _),) = Counter(known.values()).most_common(1)
    others = [subject for subject, sentences in known.items() if sentences != usual]
    return [*usual, *[f"Some of this differed for {some(others)}; their own reports say how."] * bool(others)]


def _trials(rows: Sequence[PersonRow]) -> str:
    kept = [row.kept for row in rows if not row.excluded]
    shares = [row.kept / row.seen for row in rows if row.seen and not row.excluded]
    if not shares:
        return ""
    return (
        f"A median of {counted(round(statistics.median(kept)), 'trial')} a person were kept "
        f"({min(kept)} to {max(kept)}), or {statistics.median(shares):.0%}."
    )


def group_methods(
    rows: Sequence[PersonRow],
    described: Mapping[str, Described],
    found: Sequence[GroupResult],
    conclusions: Conclusions,
    rules: Sequence[str],
) -> dict[str, str]:
    """`rules` are the sentences on who is left out."""
    own = {row.subject: described[row.subject] for row in rows if not row.excluded and row.subject in described}
    tests = [sentence for part in found for sentence in part.methods]
    flips_signs = any(re.search("sign flips|permutation|largest t", sentence) for sentence in tests)
    return paragraphs(
        {
            "People": _people(rows, described, rules),
            "Stimuli and task": _usual({subject: one.design for subject, one in own.items()}),
            "Recording": _usual({subject: one.recording for subject, one in own.items()}),
            "Preprocessing": [*_usual({subject: one.preprocessing for subject, one in own.items()}), _trials(rows)],
            "Tests": [*tests, _SIGN_FLIPS * flips_signs, *correction_sentence(conclusions), software()],
        }
    )
