"""How each person's runs went. A process of its own works that out, and gives way at once to a run."""

import multiprocessing
import signal
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.pool import AsyncResult, Pool

from rtmsi.errors import RtmsiError
from rtmsi.groups.cache import Cache, state_of_files
from rtmsi.groups.computing import Computing
from rtmsi.options import Options, TableOptions
from rtmsi.session.run_files import latest_chain, trials_left
from rtmsi.study.files import DataFile
from rtmsi.study.model import SessionPart
from rtmsi.study.part_analysis import analyze_part

# A blind page may show these. A warning of an analysis could give an effect away.
_OF_QUALITY = {
    *("flat_channel", "noisy_channel", "line_noise", "saturated", "bridged", "missing_values", "most_rejected"),
    *("samples_lost", "stream_stalled", "clock_mismatch", "unit_implausible", "damaged_file", "truncated_file"),
    *("late_frame", "late_sound", "late_touch", "late_trigger", "missing_trigger", "no_stimulus", "not_responding"),
}


@dataclass(frozen=True)
class RunSummary:
    hit_rate: float | None = None
    kept_share: float | None = None
    warnings: Sequence[str] = ()  # of quality
    conclusions: Sequence[str] | None = None
    trials_to_repeat: int = 0  # that were presented with no signal
    problem: str = ""
    threshold_problems: Sequence[tuple[str, str]] = ()  # each staircase whose threshold is unusable, and why


def _summarize(part: SessionPart, files: Sequence[DataFile]) -> RunSummary:
    """As rtmsi group would, and into its cache, so that the group's analysis need not wait for anyone."""
    computing = Computing(cache=Cache(is_on=True), jobs=1)
    try:
        member = next(iter(analyze_part(part, files, Options(), TableOptions(), computing).members.values()))
    except RtmsiError as error:
        return RunSummary(problem=str(error).splitlines()[-1])
    result = member.person.json
    runs = [file.run for file in reversed(files) if file.run]
    lacks_signal = any("no_data" in counts["rejected"] for counts in result["trials"].values())
    return RunSummary(
        hit_rate=member.hit_rate,
        kept_share=member.kept_share,
        warnings=[row["message"] for row in result["warnings"] if row["code"] in _OF_QUALITY],
        conclusions=[row["text"] for row in result["conclusions"]] if result["questions"] else None,
        trials_to_repeat=len(trials_left(latest_chain(runs))) if runs and lacks_signal else 0,
        threshold_problems=[(row["staircase"], row["reason"]) for row in result.get("thresholds", ()) if row["reason"]],
    )


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Summaries:
    def __init__(self) -> None:
        self._pool: Pool | None = None
        self._asked: dict[str, AsyncResult[RunSummary]] = {}

    def of(self, part: SessionPart, files: Sequence[DataFile], may_work: bool) -> RunSummary | None:
        """None while it is not known yet."""
        key = repr((part, state_of_files([*(file.path for file in files), *part.analyses])))
        if key not in self._asked and may_work:
            self._pool = self._pool or multiprocessing.get_context("spawn").Pool(1, _leave_ctrl_c_to_the_parent)
            self._asked[key] = self._pool.apply_async(_summarize, (part, files))
        asked = self._asked.get(key)
        if not asked or not asked.ready():
            return None
        try:
            return asked.get()
        except Exception as error:  # the page must go on, whatever one file holds
            return RunSummary(problem=f"It could not be analysed ({error!r}).")

    def give_way(self) -> None:
        """What was unfinished is asked for again later."""
        if self._pool:
            self._pool.terminate()
            self._pool.join()
            self._pool = None
        self._asked = {key: asked for key, asked in self._asked.items() if asked.ready()}
