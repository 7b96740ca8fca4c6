"""Why a design does not allow a pair to be compared with the sum of its parts."""

from collections.abc import Collection

from rtmsi.analyses.shared.confounds import IN_BLOCKS, asynchrony_problem, in_blocks
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Reason


def design_problem(totals: Totals, conditions: Collection[str]) -> Reason | None:
    if in_blocks(totals, conditions):
        return IN_BLOCKS
    return asynchrony_problem(totals, conditions)
