"""Which channels a question on the signal reads."""

from rtmsi.analyses.erp.focus import Focus
from rtmsi.analyses.measures.common.base import DeclaredQuestion
from rtmsi.arrays import Bools
from rtmsi.engine.layout import Layout


def focus_of(question: DeclaredQuestion) -> Focus:
    spec = question.spec
    return Focus(question.paradigm.regions[spec.region] if spec.region else None, spec.map)


def channels_of(question: DeclaredQuestion, layout: Layout) -> Bools:
    """Return the channels of its region or map, or else all."""
    return focus_of(question).covers(layout)
