"""What does the average response to each condition look like?"""

from rtmsi.analyses.evoked import display, group, running
from rtmsi.analyses.protocol import Analysis

EVOKED = Analysis(
    planned=display.planned,
    start=running.start,
    page=display.page,
    report=display.report,
    keep=group.keep,
    group=group.analyze_people,
)
