"""One row of `rtmsi check`."""

from typing import Literal, NamedTuple


class Check(NamedTuple):
    name: str
    status: Literal["ok", "warn", "fail"]
    detail: str  # for a warning or a failure, with its remedy
