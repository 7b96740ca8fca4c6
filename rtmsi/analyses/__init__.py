"""One folder for each question. docs/architecture.md shows how to add one.

`sources` is not in the list: it has a command of its own, and neither runs live nor shows on the page.
"""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from rtmsi.analyses.additive import ADDITIVE
from rtmsi.analyses.behaviour import BEHAVIOUR
from rtmsi.analyses.bootstrap import BOOTSTRAP
from rtmsi.analyses.choices import CHOICES
from rtmsi.analyses.contrasts import CONTRASTS
from rtmsi.analyses.evoked import EVOKED
from rtmsi.analyses.factors import FACTORS
from rtmsi.analyses.oscillations import OSCILLATIONS
from rtmsi.analyses.protocol import (
    Advance,
    AllTrials,
    Analysis,
    GroupResult,
    InterimVerdicts,
    Person,
    Planned,
    Results,
    Tested,
)
from rtmsi.analyses.race import RACE
from rtmsi.analyses.sensors import SENSORS
from rtmsi.analyses.steady_state import STEADY_STATE
from rtmsi.analyses.thresholds import THRESHOLDS
from rtmsi.cores import cores, one_blas_thread
from rtmsi.design.options import Options
from rtmsi.engine.running import Start
from rtmsi.engine.snapshot import Snapshot, Totals
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.inputs.plan import Plan
from rtmsi.inputs.tables.options import TableOptions
from rtmsi.inputs.tables.trials import TrialTable
from rtmsi.offline.recordings import process_recordings
from rtmsi.offline.tables import process_tables

# In the order in which they are shown.
ANALYSES: list[Analysis] = [
    STEADY_STATE,
    BEHAVIOUR,
    RACE,
    CHOICES,
    THRESHOLDS,
    FACTORS,
    EVOKED,
    ADDITIVE,
    CONTRASTS,
    OSCILLATIONS,
    BOOTSTRAP,
    SENSORS,
]
_MOST_THREADS = 8  # each holds some 100 MB, and more would wait for Python's lock


def starts() -> list[Start]:
    """What the engine is given."""
    return [analysis.start for analysis in ANALYSES]


def planned_analyses(plan: Plan) -> list[Planned]:
    return [planned for analysis in ANALYSES for planned in analysis.planned(plan)]


def analyze_files(
    paths: Sequence[Path],
    options: Options,
    collect: Callable[[Epoch], None] | None = None,
    advance: Advance = lambda *_: None,
) -> Snapshot:
    return process_recordings(paths, options, starts(), collect, advance)


def run_tests(
    totals: Totals, provisional: bool = False, advance: Advance = lambda *_: None, threads: int | None = None
) -> Tested:
    """Every test on all trials that the plan asks for. The number of threads changes no result."""
    results = [] if provisional else [analysis.test_answers(totals) for analysis in ANALYSES]
    if totals.layout and totals.waveforms:
        trials = AllTrials(
            totals, totals.layout, totals.waveforms, provisional, advance, threads or min(cores(), _MOST_THREADS)
        )
        with one_blas_thread():
            results += [analysis.test(trials) for analysis in ANALYSES]
    return Tested(totals.version, provisional, tuple(results), len(totals.trials))


def analyze_tables(
    tables: Sequence[TrialTable],
    options: TableOptions,
    rt_window: tuple[float, float] | None,
    paradigm: str | Path | None,
    by_file: bool = False,
) -> list[Results]:
    """One for each person."""
    people = process_tables(tables, options, rt_window, paradigm, starts(), by_file)
    return [Results(totals, run_tests(totals)) for totals in people]


@functools.lru_cache(maxsize=1)  # asked for several times a second, and it changes only with a trial
def interim_verdicts(totals: Totals) -> list[InterimVerdicts]:
    return [interim for analysis in ANALYSES if (interim := analysis.interim(totals))]


def settled_conditions(totals: Totals) -> list[str]:
    """Those that need no more trials, by the paradigm's stopping rule."""
    return [name for interim in interim_verdicts(totals) for name in interim.settled]


def keep_for_group(results: Results) -> tuple[object, ...]:
    return tuple(analysis.keep(results) for analysis in ANALYSES)


def test_over_people(people: Sequence[Person]) -> list[GroupResult]:
    return [found for analysis in ANALYSES if (found := analysis.group(people))]
