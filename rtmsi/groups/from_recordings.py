"""A group's recordings, from the cache or from the workers."""

from collections.abc import Mapping
from pathlib import Path

from rtmsi.analyses.plugins import own_files
from rtmsi.analyses.plugins.files import source_of
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.analysis_plan.presets import Presets
from rtmsi.errors import RtmsiError
from rtmsi.groups.cache import state_of_files, state_of_options
from rtmsi.groups.computing import Computing
from rtmsi.groups.people import Member
from rtmsi.groups.personal import with_personal_of, without_personal
from rtmsi.groups.work_order import Failure, carry_out, make_order
from rtmsi.groups.workers import as_finished
from rtmsi.options import Options


def analyze_recordings(
    runs: Mapping[str, list[Path]],
    options: Options,
    presets: Mapping[str, Presets],
    plan: AnalysisPlan,
    computing: Computing,
) -> dict[str, Member | Failure]:
    """From the cache where possible. Each new person is stored at once, so that an interruption loses nobody."""
    own_code = {file: source_of(file) for file in own_files(plan)}
    cache = computing.cache
    keys = {}
    found: dict[str, Member | Failure] = {}
    for subject, paths in runs.items():
        settings = (state_of_options(options), presets[subject], own_code)
        key = (subject, [str(path.absolute()) for path in paths]), (settings, state_of_files(paths))
        known = cache.get(*key)
        if known:
            found[subject] = with_personal_of(paths, known)
        else:
            keys[subject] = key
    if found:
        computing.say(f"{len(found)} of {len(runs)} people are unchanged since they were last analysed.")
    if not keys:
        return found
    with computing.workers(len(keys)) as workers:
        futures = {
            workers.pool.submit(
                carry_out, make_order(name, runs[name], options, presets[name], own_code), workers.threads
            ): name
            for name in keys
        }
        computing.advance("People", 0, len(futures))
        for done, future in enumerate(as_finished(futures, workers), 1):
            computing.advance("People", done, len(futures))
            subject = futures[future]
            found[subject] = outcome = future.result()
            if isinstance(outcome, Member):
                cache.put(*keys[subject], without_personal(outcome), outcome.modules)
    fatal = {outcome.message for outcome in found.values() if isinstance(outcome, Failure) and outcome.ends_the_group}
    if fatal:
        raise RtmsiError("\n".join(sorted(fatal)))
    return {subject: found[subject] for subject in runs}
