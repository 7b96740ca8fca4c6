"""What a group took from the folders that it was given, and what it passed over."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtmsi.engine.alerts import Alert
from rtmsi.figures.tables import some

_MOST_NAMED = 40  # of the files that were passed over for one reason


@dataclass
class FolderAccount:
    """Each name counts from the folder that was given."""

    roots: list[Path] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)
    passed_over: dict[str, str] = field(default_factory=dict)  # why, by name
    warnings: list[Alert] = field(default_factory=list)

    def json(self) -> dict[str, Any]:
        passed_over = [{"name": name, "reason": reason} for name, reason in self.passed_over.items()]
        return {"taken": self.taken, "passed_over": passed_over}

    def sentences(self) -> list[str]:
        """Return a sentence on what was taken, and one for each reason to pass something over."""
        if not self.roots:
            return []
        sentences = []
        if self.taken:
            count = "1 file" if len(self.taken) == 1 else f"{len(self.taken)} files"
            sentences.append(f"Took {count}: {some(self.taken)}.")
        names_by_reason: dict[str, list[str]] = {}
        for name, reason in self.passed_over.items():
            names_by_reason.setdefault(reason, []).append(name)
        for reason, names in names_by_reason.items():
            sentences.append(f"Passed over {some(names, _MOST_NAMED)}: {reason}.")
        return sentences
