"""What the start page says of the study as a whole: that it may stop, or that it cannot answer a question.

Nothing here tells of an effect's size or direction, so a blind study shows it too.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from rtmsi import criteria
from rtmsi.errors import RtmsiError
from rtmsi.groups.cache import Cache, state_of_files
from rtmsi.groups.computing import Computing
from rtmsi.study.checking import check_study
from rtmsi.study.files import DataFile
from rtmsi.study.freshness import stamp_of
from rtmsi.study.group import study_stopping
from rtmsi.study.model import Study
from rtmsi.study.summaries import Summaries


class Notice(NamedTuple):
    enough: str | None = None  # that recruitment may end
    warnings: Sequence[str] = ()


def _stopping_notice(study: Study) -> Notice:
    stopping = study_stopping(study, Computing(cache=Cache(is_on=True), jobs=1))
    if not stopping:
        return Notice()
    warnings = [stopping.change_in_words] if stopping.change_in_words else []
    if not stopping.stop:
        return Notice(warnings=warnings)
    people = len(stopping.stop.subjects)
    enough = f"Enough people have been seen: the stopping rule was met with {people}. No more need to be recruited."
    return Notice(enough, warnings)


def _plan_notice(study: Study) -> Notice:
    try:
        check_study(study)
    except RtmsiError as error:
        return Notice(warnings=[str(error)])
    return Notice()


class Notices:
    """Has the notices worked out between runs. The last one stands until the next is ready."""

    def __init__(self, summaries: Summaries) -> None:
        self._summaries = summaries
        self._plan = Notice()
        self._stopping = Notice()

    def _updated(self, last: Notice, key: str, work: "functools.partial[Notice]", may_work: bool) -> Notice:
        task = self._summaries.finished_task(key, work, may_work)
        if not task:
            return last
        try:
            return task.get()
        except Exception as error:  # the page must go on, whatever the files hold
            return Notice(warnings=[f"The study's questions could not be checked. {error}"])

    def of(self, study: Study, files: Sequence[DataFile], may_work: bool) -> Notice:
        plan_state = repr(state_of_files([study.path, *(part.path for part in study.parts)]))
        if study.settings.stop_on or any(part.questions for part in study.parts):
            self._plan = self._updated(self._plan, plan_state, functools.partial(_plan_notice, study), may_work)
        else:
            self._plan = Notice()

        subjects = {file.subject for file in files if file.holds_trials}
        if study.settings.stop_on and len(subjects) >= criteria.MIN_PEOPLE:
            key = repr((plan_state, stamp_of(study, files)))
            self._stopping = self._updated(self._stopping, key, functools.partial(_stopping_notice, study), may_work)
        else:
            self._stopping = Notice()
        return Notice(self._stopping.enough, [*self._plan.warnings, *self._stopping.warnings])
