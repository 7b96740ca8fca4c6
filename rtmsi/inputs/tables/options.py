"""What the user can say about a trial table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from rtmsi.errors import RtmsiError
from rtmsi.inputs.tables.rows import column_key


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # names or numbers, by role
    unit: str | None = None
    decimal: str | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    misses: Sequence[str] = ()
    keep: Sequence[str] = ()  # COLUMN=VALUE or COLUMN=MIN..MAX
    trim: float = 0.0  # per cent of each tail, for means and medians
    reordered: bool = False  # the trials were interleaved, and the table was sorted afterwards
    pool: Sequence[str] = ()  # columns whose values may be taken together

    def __post_init__(self) -> None:
        if self.unit not in (None, "s", "ms"):
            raise RtmsiError(f"--rt-unit is s or ms; found '{self.unit}'.")
        if self.decimal not in (None, ".", ","):
            raise RtmsiError(f"--decimal is a point or a comma; found '{self.decimal}'.")
        if not (isinstance(self.trim, Real) and 0 <= float(self.trim) < 50):
            raise RtmsiError(f"trim is the per cent of each tail, from 0 to under 50; found {self.trim!r}.")
        for role in self.columns.keys() - {"rt", "condition", "subject"}:
            raise RtmsiError(f"A column can be named for rt, condition or subject; found '{role}'.")

    @property
    def given_for_tables_alone(self) -> list[str]:
        """The flags that were set, and that mean nothing for a recording."""
        values = {f"--{role}-column": names for role, names in self.columns.items()} | {
            "--rt-unit": self.unit,
            "--decimal": self.decimal,
            "--miss": self.misses,
            "--pool": self.pool,
            "--reordered": self.reordered,
        }
        return [flag for flag, value in values.items() if value]

    @property
    def settled(self) -> set[str]:
        """The keys of the columns that the user has decided on."""
        return {column_key(name) for name in (*self.pool, *(text.partition("=")[0] for text in self.keep))}
