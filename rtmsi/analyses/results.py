"""All that the analyses know of one person, and how the fields of their rows go into JSON."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmsi.criteria import ALPHA
from rtmsi.engine.running import T, one_of_kind
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import capitalized
from rtmsi.figures.verdict_words import fixed_sample_verdict
from rtmsi.reasons import Reason
from rtmsi.settings import S


@dataclass(frozen=True)
class Tested:
    """The results of the tests on all trials. In a live run they lag behind the running totals."""

    version: int  # of the totals that they were made from
    provisional: bool  # trials were still coming
    results: tuple[object, ...]
    trials: int  # how many there were


@dataclass(frozen=True)
class Results:
    """All that is known of one person so far.

    Attributes
    ----------
    rts : dict
        Each condition's RTs in seconds, in order. A miss or a wrong answer is infinite.
    provisional : bool
        Whether the tests on all trials have yet to be made for the last time.
    """

    totals: Totals
    tests: Tested | None = None

    def tested(self, kind: type[T]) -> T | None:
        """What an analysis's `test` gave. In a live run it lags behind the trials.

        Parameters
        ----------
        kind : type
            Its class.

        Returns
        -------
        object or None
            None until there is one.
        """
        return one_of_kind(self.tests.results, kind) if self.tests else None

    def running(self, kind: type[T]) -> T | None:
        """What an analysis's `start` gave, as it stands after the trials so far.

        Parameters
        ----------
        kind : type
            Its class.

        Returns
        -------
        Running or None
            A copy that later trials do not change. None if there is none.
        """
        return self.totals.state(kind)

    def settings(self, kind: type[S]) -> S:
        """The analysis's own table, with its defaults filled in.

        Parameters
        ----------
        kind : type
            The class that the analysis gave as `settings`.

        Returns
        -------
        Settings
            An object of that class.
        """
        return self.totals.plan.settings(kind)

    @property
    def rts(self) -> dict[str, list[float]]:
        return self.totals.answers.rts

    @property
    def provisional(self) -> bool:
        return self.tests is None or self.tests.provisional

    def titled(self, title: str) -> str:
        return f"{title} (provisional)" if self.provisional else title


def fixed_sample_headline(
    word: str, p: float | None, reason: Reason | None, provisional: bool = False
) -> tuple[str, str]:
    """Return a figure's headline and its tone. A provisional test is repeated, so it never gets a verdict's colour."""
    text = fixed_sample_verdict(word, p, reason)
    if provisional:
        return f"Provisional: {text}", "plain"
    is_significant = p is not None and p <= ALPHA
    tone = "found" if is_significant else "plain"
    return capitalized(text), tone


def optional() -> Any:
    """A field that JSON leaves out while it is None."""
    return dataclasses.field(default=None, metadata={"json": "optional"})


def merged() -> Any:
    """A field that holds a dataclass or None. JSON gives the fields of that dataclass in its place."""
    return dataclasses.field(default=None, metadata={"json": "merged"})


def not_in_json() -> Any:
    """A field for figures and later steps."""
    return dataclasses.field(metadata={"json": "never"})


def to_json(value: Any) -> Any:
    """Strict JSON: Python's own types, and null for what is undefined."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Reason):
        return str(value)
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return _fields_to_json(value) if dataclasses.is_dataclass(value) else value


def _fields_to_json(row: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for field in dataclasses.fields(row):
        value = getattr(row, field.name)
        mark = field.metadata.get("json")
        if mark == "never" or (mark and value is None):
            continue
        if mark == "merged":
            found |= _fields_to_json(value)
        else:
            found[field.name] = to_json(value)
    return found
