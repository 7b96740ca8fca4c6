"""Gives a finding's figure the size that its sentence has, from the same verdict and so of the same people."""

import math

from rtmsi.analyses.sentences import has_size
from rtmsi.analyses.shared.patients import own_verdicts_figure
from rtmsi.analyses.verdict import Claim, Finding
from rtmsi.figures.plots import Panel
from rtmsi.figures.sizes import ShownSize, size_figure, with_size


def shown_size(finding: Finding, claim: Claim | None = None) -> ShownSize | None:
    """Return a finding's size, with the sign that this claim gives it."""
    verdict = finding.verdict
    effect = verdict.effect
    if not effect or not has_size(effect):  # An r or a partial η² shows in the data themselves.
        return None
    claim = claim or Claim("")
    interval = None
    if effect.interval and math.isfinite(effect.interval[1] - effect.interval[0]):
        low, high = sorted(claim.sign * end for end in effect.interval)
        interval = (low, high)
    each_person = {}
    if finding.size_is_centre:
        for subject, value in verdict.each_person.items():
            if math.isfinite(value):
                each_person[subject] = claim.sign * value
    name = claim.size_name or finding.size_name
    return ShownSize(
        name=name,
        estimate=claim.sign * effect.estimate,
        interval=interval,
        unit=effect.unit,
        each_person=each_person,
    )


def figure_with_size(finding: Finding, claim: Claim | None, data: Panel | None) -> Panel | None:
    """Return the figure of a finding's data with its size. A user's own question may have only the size."""
    size = shown_size(finding, claim)
    if not size:
        return data
    if finding.verdict.combines:
        data = own_verdicts_figure(finding)
    return with_size(data, size) if data else size_figure(finding.about, size)
