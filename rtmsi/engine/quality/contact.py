"""How good each electrode is at this moment, and what to do about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rtmsi.engine.further.impedances import ImpedanceWatch
from rtmsi.engine.layout import Layout
from rtmsi.engine.quality.meter import Reading
from rtmsi.engine.snapshot import Snapshot

Grade = Literal["dead", "bad", "poor", "fair", "good", "unknown", "left out"]
GRADES: tuple[Grade, ...] = ("dead", "bad", "poor", "fair", "good", "unknown", "left out")  # the worst first
FAULTY: tuple[Grade, ...] = ("dead", "bad", "poor")
IMPEDANCE_LIMIT_KOHMS = 20.0
# Each grade starts at this multiple of the limit that raises an alert.
_FROM: dict[Grade, float] = {"bad": 4.0, "poor": 1.0, "fair": 0.5}
_FAIR_IMPEDANCE_FROM = 0.8
_FRESH_S = 5.0
_FEWEST_TO_BLAME_REFERENCE = 4
_MOSTLY = 0.9

# What was found, and what to do about an electrode.
_DEAD = {
    "missing_values": ("no values", "Check the amplifier's set-up"),
    "saturated": ("saturated", "Add gel; check its lead"),
    "flat_channel": ("flat", "Plug it in, or replace it"),
}
_MEG_ADVICE = "Retune it, or mark it bad"


@dataclass(frozen=True)
class Contact:
    grade: Grade
    of_limit: float  # how bad it is within its grade
    finding: str
    advice: str = ""


def _grade(of_limit: float) -> Grade:
    return next((grade for grade, start in _FROM.items() if of_limit > start), "good")


def _amount(value: float, unit: str) -> str:
    return f"{value:,.{int(value < 9.95)}f} {unit}"


def _of_signal(reading: Reading, k: int, unit: str, names: Sequence[str]) -> Contact:
    for code, (finding, advice) in _DEAD.items():
        if reading.faults[code][k]:
            return Contact("dead", math.inf, finding, advice)
    level, word, advice = max(
        (reading.fast, "noise", "Press it down; relax the muscles"),
        (reading.mains, "mains", "Part the hair, add gel"),
        (reading.slow, "drift", "Add gel; fix its lead"),
        key=lambda kind: kind[0].of_limit[k],
    )
    of_limit = float(level.of_limit[k])
    if reading.twins[k] >= 0 and of_limit <= 1:
        return Contact("poor", 1.0, f"bridged to {names[reading.twins[k]]}", "Wipe off the gel between them")
    return Contact(_grade(of_limit), of_limit, f"{_amount(level.rms[k], unit)} {word}", advice)


def _of_impedance(kohms: float, limit: float) -> Contact:
    of_limit = kohms / limit
    grade = _grade(of_limit) if of_limit > _FAIR_IMPEDANCE_FROM else "good"
    return Contact(grade, of_limit, _amount(kohms, "kΩ"), "Part the hair, add gel")


def rank(contact: Contact) -> tuple[int, float]:
    """Sorts the worst first."""
    return GRADES.index(contact.grade), -contact.of_limit


def has_fresh_impedances(snapshot: Snapshot) -> bool:
    found = snapshot.summary_of(ImpedanceWatch)
    return found is not None and found.time is not None and snapshot.elapsed - found.time < _FRESH_S


def contacts(
    snapshot: Snapshot, layout: Layout, limit: float = IMPEDANCE_LIMIT_KOHMS, unit_kohms: float | None = None
) -> list[Contact]:
    """By the last second of signal or by a fresh impedance, whichever is worse.

    `unit_kohms` is the size of the impedances' unit, where their sender names none.
    """
    signal = snapshot.signal
    impedances = snapshot.summary_of(ImpedanceWatch)
    is_stalled = any(alert.code == "stream_stalled" for alert in snapshot.active)
    reading = signal.reading if signal and not is_stalled else None
    size = 1.0 if impedances and impedances.in_kohms else unit_kohms
    found = []
    names = layout.names
    is_fresh = has_fresh_impedances(snapshot)
    for k, (name, unit) in enumerate(zip(names, layout.units, strict=True)):
        kohms = float(impedances.values[k]) * size if impedances and size else math.nan
        status = signal.status[k] if signal else None
        views = [_of_signal(reading, k, unit, names)] if reading and status != "unknown" else []
        views += [_of_impedance(kohms, limit)] if is_fresh and not math.isnan(kohms) else []
        contact = min(views, key=rank, default=Contact("unknown", 0, "no signal" if not reading else "unit wrong"))
        if name in snapshot.marked_bad:
            contact = Contact("left out", 0, "marked bad")
        elif signal and signal.stepwise[k]:
            contact = Contact("left out", 0, "not brain")
        elif not math.isnan(kohms) and "kΩ" not in contact.finding:
            contact = replace(contact, finding=f"{contact.finding}, {_amount(kohms, 'kΩ')}")
        found.append(replace(contact, advice=_MEG_ADVICE) if unit != "µV" and contact.advice else contact)
    return found


def common_cause(found: Sequence[Contact], layout: Layout) -> str:
    """Where nearly every channel is faulty, what they share is the place to start."""
    faulty = sum(contact.grade in FAULTY for contact in found)
    if faulty < _FEWEST_TO_BLAME_REFERENCE or faulty < _MOSTLY * sum(item.grade != "left out" for item in found):
        return ""
    if "µV" in layout.units:
        return "Nearly all are faulty. Start with the ground and the reference."
    return "Nearly all are faulty. Close the room's door, and look for metal or a device that is on."
