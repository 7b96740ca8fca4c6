"""What an analysis of your own is made of. docs/own-analysis.md shows one."""

from rtmsi.analyses.plugin_question import Question
from rtmsi.analyses.protocol import AllTrials, Analysis, GroupResult, JsonKey, Person
from rtmsi.analyses.results import Results
from rtmsi.engine.running import Running, RunSetup
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.figures.tables import Table
from rtmsi.settings import Settings

__all__ = [
    "AllTrials",
    "Analysis",
    "Epoch",
    "GroupResult",
    "JsonKey",
    "Person",
    "Question",
    "Results",
    "RunSetup",
    "Running",
    "Settings",
    "Table",
]
