"""Problems in plain words. Each is an alert for as long as it lasts, and a warning in the result for good."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Alert:
    code: str
    message: str
    channel: str | None = None
    # The subject whom the message opens with, so that a group does not put their name before it again.
    subject: str = field(default="", metadata={"json": "never"})


class Alerts:
    def __init__(self) -> None:
        self.elapsed = 0.0  # seconds of recording
        self._raised: dict[tuple[str, str, str], tuple[Alert, float]] = {}
        self._of_all_runs: set[tuple[str, str, str]] = set()
        self._counts: Counter[str] = Counter()

    def advance_to(self, elapsed: float) -> None:
        """Note that at least this many seconds of recording have passed."""
        self.elapsed = max(self.elapsed, elapsed)

    def counted(self, fault: str) -> int:
        """One more of these. An alert replaces the last of its kind, so it must tell how many there were."""
        self._counts[fault] += 1
        return self._counts[fault]

    def add(
        self, code: str, message: str, channel: str | None = None, lasts: float = 10.0, key: str = "", subject: str = ""
    ) -> None:
        """Replaces the alert of the same code, channel and key."""
        self._raised[code, channel or "", key] = (Alert(code, message, channel, subject), self.elapsed + lasts)

    def clear(self, code: str, channel: str | None = None, key: str = "") -> None:
        known = self._raised.get((code, channel or "", key))
        if known:
            self._raised[code, channel or "", key] = (known[0], -1.0)

    def keep_for_all_runs(self) -> None:
        """Note that the alerts so far are about the analysis, and so outlast the start of a run."""
        self._of_all_runs = set(self._raised)

    def clear_last_run(self) -> None:
        for key, (alert, _) in self._raised.items():
            if key not in self._of_all_runs:
                self._raised[key] = (alert, -1.0)

    def withdraw(self, code: str, key: str = "", channel: str = "") -> None:
        """It has come right, and needs no warning."""
        self._raised.pop((code, channel, key), None)

    @property
    def active(self) -> list[Alert]:
        return [alert for alert, until in self._raised.values() if until > self.elapsed]

    @property
    def ever(self) -> list[Alert]:
        return [self._raised[key][0] for key in sorted(self._raised)]
