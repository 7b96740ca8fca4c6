"""Where a group is analysed, what is remembered of it, and who is told of its progress."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from rtmsi.analyses.protocol import Advance
from rtmsi.groups.cache import Cache
from rtmsi.groups.workers import Workers, on_cluster, on_this_computer


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True, kw_only=True)
class Computing:
    cache: Cache
    jobs: int | None = None  # people at a time on this computer; None is one for each core
    scheduler: str | None = None  # the address of a cluster, which then takes this computer's place
    advance: Advance = _ignore
    say: Callable[[str], None] = _ignore

    def workers(self, tasks: int) -> AbstractContextManager[Workers]:
        if self.scheduler:
            return on_cluster(self.scheduler, self.say)
        return on_this_computer(tasks, self.jobs)
