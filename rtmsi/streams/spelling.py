"""How the codes that formats write in many ways are spelt, and how --event names them."""

import re
from collections.abc import Mapping

from rtmsi.errors import RtmsiError


def plain_number(text: str) -> str:
    """1.0, 1,0 and 1.000e+00 are all 1. Any other text stays, and so does 007, which is a name."""
    if not re.fullmatch(r"[+-]?(0|[1-9][0-9]{0,14})([.,]0+|\.[0-9]+)?(e[+-]?[0-9]{1,2})?", text):
        return text
    return f"{float(text.replace(',', '.')):.15g}"


def parts_of(marker: str) -> list[str]:
    """The markers that come together in one like A+V; none for any other."""
    parts = [part.strip() for part in marker.split("+")]
    return parts if len(parts) > 1 and all(parts) else []


def best_pattern(events: Mapping[str, str], text: str) -> str | None:
    """The marker like */null that fits this text, where a * stands for anything. That with fewest of them wins."""
    fitting = [
        marker
        for marker in events
        if "*" in marker
        and marker.strip("*")
        and re.fullmatch(".*".join(map(re.escape, re.split(r"\*+", marker))), text, re.IGNORECASE | re.DOTALL)
    ]
    fitting.sort(key=lambda marker: (marker.count("*"), -len(marker)))
    rivals = [
        marker for marker in fitting if (marker.count("*"), len(marker)) == (fitting[0].count("*"), len(fitting[0]))
    ]
    if len({events[marker] for marker in rivals}) > 1:
        raise RtmsiError(f"'{text}' fits both {rivals[0]} and {rivals[1]}. Name it itself, like --event '{text}=O'.")
    return fitting[0] if fitting else None
