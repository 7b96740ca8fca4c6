"""What a question between sessions or people gives the group's result."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rtmsi.analyses.verdict import Finding
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import Table


@dataclass(frozen=True)
class BetweenAnswer:
    findings: Sequence[Finding]  # one, or one for each term of an ANOVA
    comparisons: Sequence[str]  # what each of them compares, in a few words
    cell_means: dict[str, float] = field(default_factory=dict)  # the measure in each group or session, by its label
    figures: Sequence[Panel] = ()
    tables: Sequence[Table] = ()
    rows: dict[str, Sequence[object]] = field(default_factory=dict)  # further lists of the JSON result
