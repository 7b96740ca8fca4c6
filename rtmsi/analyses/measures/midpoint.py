"""The midpoint of a psychometric curve, such as the point of subjective simultaneity."""

from rtmsi.analyses.measures.common.base import DeclaredQuestion
from rtmsi.analyses.measures.common.curve_measure import CurveMeasure
from rtmsi.analyses.measures.common.planting import Planter
from rtmsi.stats.psychometric import Estimate, Fit


class Midpoint(CurveMeasure):
    noun = "curve's midpoint"
    has_zero = True

    def parameter(self, fit: Fit) -> Estimate:
        return fit.centre

    def plant(self, question: DeclaredQuestion, size: float, planter: Planter) -> None:
        planter.shift_midpoints(question.planted_shares, size, is_absolute=len(question.sides) == 1)


MEASURE = Midpoint()
