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
    for grade, start in _FROM.items():
        if of_limit > start:
            return grade
    return "good"


def _amount(value: float, unit: str) -> str:
    decimals = 1 if value < 9.95 else 0
    return f"{value:,.{decimals}f} {unit}"


def _of_signal(reading: Reading, channel: int, unit: str, names: Sequence[str]) -> Contact:
    """Return a channel's contact by its worst fault or kind of noise."""
    for code, (finding, advice) in _DEAD.items():
        if reading.faults[code][channel]:
            return Contact("dead", math.inf, finding, advice)
    noises = [
        (reading.fast, "noise", "Press it down; relax the muscles"),
        (reading.mains, "mains", "Part the hair, add gel"),
        (reading.slow, "drift", "Add gel; fix its lead"),
    ]
    level, word, advice = max(noises, key=lambda noise: noise[0].of_limit[channel])
    of_limit = float(level.of_limit[channel])
    twin = reading.twins[channel]
    if twin >= 0 and of_limit <= 1:
        return Contact("poor", 1.0, f"bridged to {names[twin]}", "Wipe off the gel between them")
    return Contact(_grade(of_limit), of_limit, f"{_amount(level.rms[channel], unit)} {word}", advice)


def _of_impedance(kohms: float, limit: float) -> Contact:
    of_limit = kohms / limit
    grade = _grade(of_limit) if of_limit > _FAIR_IMPEDANCE_FROM else "good"
    return Contact(grade, of_limit, _amount(kohms, "kΩ"), "Part the hair, add gel")


def rank(contact: Contact) -> tuple[int, float]:
    """Return a key that sorts the worst first."""
    return GRADES.index(contact.grade), -contact.of_limit


def has_fresh_impedances(snapshot: Snapshot) -> bool:
    impedances = snapshot.summary_of(ImpedanceWatch)
    if impedances is None or impedances.time is None:
        return False
    return snapshot.elapsed - impedances.time < _FRESH_S


def _impedances_in_kohms(snapshot: Snapshot, channels: int, unit_kohms: float | None) -> list[float]:
    """Return each channel's latest impedance, or NaN where there is none or its unit is unknown."""
    impedances = snapshot.summary_of(ImpedanceWatch)
    if impedances and impedances.in_kohms:
        unit_kohms = 1.0
    if not impedances or not unit_kohms:
        return [math.nan] * channels
    return [float(value) * unit_kohms for value in impedances.values]


def contacts(
    snapshot: Snapshot, layout: Layout, limit: float = IMPEDANCE_LIMIT_KOHMS, unit_kohms: float | None = None
) -> list[Contact]:
    """Return each channel's contact, by the last second of signal or by a fresh impedance, whichever is worse.

    `unit_kohms` is the size of the impedances' unit, where their sender names none.
    """
    signal = snapshot.signal
    is_stalled = any(alert.code == "stream_stalled" for alert in snapshot.active)
    reading = signal.reading if signal and not is_stalled else None
    unknown = Contact("unknown", 0, "unit wrong" if reading else "no signal")
    names = layout.names
    impedances = _impedances_in_kohms(snapshot, len(names), unit_kohms)
    are_fresh = has_fresh_impedances(snapshot)

    def contact_of(channel: int, unit: str) -> Contact:
        if names[channel] in snapshot.marked_bad:
            return Contact("left out", 0, "marked bad")
        if signal and signal.stepwise[channel]:
            return Contact("left out", 0, "not brain")
        kohms = impedances[channel]
        candidates = []
        if signal and reading and signal.status[channel] != "unknown":
            candidates.append(_of_signal(reading, channel, unit, names))
        if are_fresh and not math.isnan(kohms):
            candidates.append(_of_impedance(kohms, limit))
        contact = min(candidates, key=rank, default=unknown)
        if not math.isnan(kohms) and "kΩ" not in contact.finding:
            contact = replace(contact, finding=f"{contact.finding}, {_amount(kohms, 'kΩ')}")
        if unit != "µV" and contact.advice:
            contact = replace(contact, advice=_MEG_ADVICE)
        return contact

    return [contact_of(channel, unit) for channel, unit in enumerate(layout.units)]


def common_cause(channel_contacts: Sequence[Contact], layout: Layout) -> str:
    """Return advice on what the channels share if nearly all are faulty, and otherwise nothing."""
    faulty = sum(contact.grade in FAULTY for contact in channel_contacts)
    counted = sum(contact.grade != "left out" for contact in channel_contacts)
    if faulty < _FEWEST_TO_BLAME_REFERENCE or faulty < _MOSTLY * counted:
        return ""
    if "µV" in layout.units:
        return "Nearly all are faulty. Start with the ground and the reference."
    return "Nearly all are faulty. Close the room's door, and look for metal or a device that is on."
