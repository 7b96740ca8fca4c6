"""Where and how a group's people are analysed."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from rtmsi.analyses.protocol import Advance
from rtmsi.groups.cache import Cache
from rtmsi.groups.workers import Workers, on_cluster, on_this_computer


@dataclass(frozen=True)
class Computing:
    jobs: int | None  # people at a time, on this computer
    scheduler: str | None  # or else the address of a cluster
    cache: Cache
    advance: Advance
    say: Callable[[str], None]

    def workers(self, people: int) -> AbstractContextManager[Workers]:
        return on_cluster(self.scheduler, self.say) if self.scheduler else on_this_computer(people, self.jobs)
