"""Each person's behaviour from trial tables."""

from collections.abc import Sequence
from pathlib import Path

from rtmsi.design.combinations import BY_NAME
from rtmsi.design.paradigm import load_paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.engine.plan import refuse_repeats
from rtmsi.engine.trials.answers import Answer, Behaviour
from rtmsi.errors import RtmsiError
from rtmsi.streams.trial_tables import TableOptions, read_trials


def rt_window(bounds: tuple[float, float] | None) -> tuple[float, float] | None:
    """In seconds. No window ends at 20 ms or lasts 20 s, so either unit can be told by its size."""
    if bounds is None:
        return None
    if not bounds[0] < bounds[1]:
        raise RtmsiError("--rt-window takes the shortest RT first, like --rt-window 0.1 0.8.")
    scale = 1e-3 if max(bound for bound in bounds if bound < float("inf")) > 20 else 1.0
    return bounds[0] * scale, bounds[1] * scale


def read_people(
    paths: Sequence[Path],
    options: TableOptions,
    window: tuple[float, float] | None,
    paradigm: str | Path | None,
    by_file: bool = False,
) -> tuple[list[Behaviour], list[Alert]]:
    """Rows of one subject are pooled over the tables, and so are rows that name none, unless `by_file`."""
    refuse_repeats(paths)
    design = load_paradigm(paradigm) if paradigm else None
    family = design.family(respond=True) if design else BY_NAME
    window = rt_window(window) or (design.response.window if design else None)
    people: dict[str, Behaviour] = {}
    for path in paths:
        for subject, condition, rt, wanted in read_trials(path, options):
            subject = subject or path.stem * by_file
            if subject not in people:
                people[subject] = Behaviour(subject, family, window, options.trim)
            people[subject].add(Answer(condition, rt, wanted))
    found = sorted({name for person in people.values() for name in person.rts})
    if not any(person.races for person in people.values()):
        raise RtmsiError(
            f"{', '.join(map(str, paths))}: a race needs two single conditions and their pair, like A, V and AV; "
            f"found {', '.join(found[:20])}. Rename yours with --event NAME=AV, or give --paradigm."
        )
    warnings = [
        Alert(
            "missing_condition", f"Subject {person.subject} has only {', '.join(person.rts)}, so no race can be tested."
        )
        for person in people.values()
        if not person.races
    ]
    used = {name for pair in family.pairs for name in (pair.redundant, *pair.singles)}
    if unused := [name for name in found if name not in used | {"O", "AVT"} and not design]:
        message = (
            f"Conditions {', '.join(unused[:20])} belong to no race. If one is misspelt, map it with --event NAME=A."
        )
        warnings.append(Alert("unused_condition", message))
    return list(people.values()), warnings
