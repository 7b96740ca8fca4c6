"""One spelling for a code that formats write in many ways."""

import re


def plain_number(text: str) -> str:
    """1.0, 1,0 and 1.000e+00 are all 1. Any other text stays, and so does 007, which is a name."""
    if not re.fullmatch(r"[+-]?(0|[1-9][0-9]{0,14})([.,]0+|\.[0-9]+)?(e[+-]?[0-9]{1,2})?", text):
        return text
    return f"{float(text.replace(',', '.')):.15g}"
