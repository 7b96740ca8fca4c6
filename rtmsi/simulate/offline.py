"""A whole simulated run as the chunks that the recorder would have written, without waiting for it."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Floats
from rtmsi.booth.staircases import Staircases
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.model import AmplifierSettings, DeviceSettings, KeyboardSettings, Rig, ScreenSettings
from rtmsi.design.schedule.blocks import for_subject
from rtmsi.design.schedule.trials import check_size, make_schedule
from rtmsi.errors import RtmsiError
from rtmsi.simulate.amplifier import MAINS_HZ, Amplifier
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.participant import Participant
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.scalp import GRID_COLUMNS
from rtmsi.simulate.setup import Setup, of_this_person, own_share
from rtmsi.streams.chunks import Chunk, Offset, Samples, text_sample
from rtmsi.streams.protocol import LOG, Session, TrialRecord, encode, presenter_streams
from rtmsi.streams.xdf.writer import XdfWriter

START = 1000.0
_STEP_S = 0.5
_BREAK_S = 3.0


def simulated_rig(source_id: str, devices: dict[str, DeviceSettings]) -> Rig:
    return Rig(
        format=1,
        description="Simulated booth",
        late_trials="keep",
        screen=ScreenSettings(width_cm=35, distance_cm=60, window=(800, 500), vsync=False),
        keyboard=KeyboardSettings(keys=(), backend="window"),
        amplifier=AmplifierSettings(stream=source_id, mains_hz=MAINS_HZ),
        devices=devices,
    )


def simulated_chunks(
    paradigm: Paradigm, setup: Setup, clock_offset: float = 0.0, clock_ppm: float = 0.0
) -> Iterator[Chunk]:
    """The amplifier's computer may have a clock of its own, which is ahead by `clock_offset` and drifts."""
    paradigm = for_subject(at_true_thresholds(paradigm), str(setup.seed))
    setup = of_this_person(setup)
    setup = replace(setup, effects=with_expected(paradigm, setup.effects, own_share(setup, "expect")))
    if setup.layout == "grid":
        steps = paradigm.analysis.preprocess.model_copy(update={"grids": {"G": GRID_COLUMNS}})
        paradigm = paradigm.model_copy(update={"analysis": paradigm.analysis.model_copy(update={"preprocess": steps})})
    check_size(paradigm)
    least = (paradigm.trials - 1) * paradigm.schedule.interval[0]
    limits.within(least, limits.SIMULATED_SECONDS, "Seconds to simulate, at the least", "Ask for fewer with --trials.")
    amplifier = Amplifier(paradigm, setup, START, "simulated")
    participant = Participant(paradigm, setup.effects, setup.seed)
    rig = simulated_rig("simulated", {"box": DeviceSettings(driver="generic", port="simulated")})
    if setup.noise:  # its mains is that of wherever it was recorded
        rig = rig.model_copy(update={"amplifier": AmplifierSettings(stream="simulated")})
    session = Session(subject=f"sim{setup.seed}", seed=setup.seed, paradigm=paradigm, rig=rig, simulated=True)
    staircases = Staircases(session)
    markers, events, _ = presenter_streams(session)

    def ahead(time: float | Floats) -> Floats:
        return np.asarray(clock_offset + (time - START) * clock_ppm * 1e-6)

    due: list[tuple[float, int, Samples]] = []
    order = itertools.count()

    def post(when: float, stream: int, text: str) -> None:
        heapq.heappush(due, (when, next(order), text_sample(stream, when, text)))

    def progress(when: float, state: str, done: int) -> None:
        block = schedule[max(done - 1, 0)].block
        left = end - when
        fields = {"reason": "", "total": len(schedule), "stopped_early": []}
        post(when, events.id, encode("progress", state=state, done=done, block=block, seconds_left=left, **fields))

    schedule = make_schedule(paradigm, setup.seed)
    gaps = [a.soa + _BREAK_S * (a.block != b.block) for a, b in itertools.pairwise(schedule)]
    onsets = (START + _BREAK_S + np.cumsum([0, *gaps])).tolist()
    steady = paradigm.analysis.steady_state
    reach = max(paradigm.analysis.epoch[1], steady.window[1] if steady else 0, paradigm.response.deadline)
    end = onsets[-1] + max(reach, paradigm.length(schedule[-1].condition)) + _BREAK_S
    limits.within(end - START, limits.SIMULATED_SECONDS, "Seconds to simulate", "Ask for fewer with --trials.")
    yield from (markers, events, amplifier.stream, LOG)
    trials = iter(zip(schedule, onsets, [*gaps, np.inf], strict=True))
    upcoming = next(trials, None)
    progress(START, "running", 0)
    progress(end - 1, "finished", len(schedule))
    for step, time in enumerate(np.arange(START, end + _STEP_S, _STEP_S).tolist()):
        while upcoming and upcoming[1] <= time:
            (trial, onset, gap) = upcoming
            upcoming = next(trials, None)
            name = paradigm.staircase_of(trial.condition)
            intensity = staircases.intensity(name, trial.practice) if name else None
            amplifier.brain.stimulate(trial.condition, onset, intensity)
            if not trial.practice:
                amplifier.trigger(paradigm.trigger(trial.condition), onset)
            deadline = min(paradigm.response.deadline, gap)
            is_absent = amplifier.suffers("absent", onset)
            rt, answer = (not is_absent and participant.react(trial.number, trial.condition, intensity)) or (None, None)
            if rt:
                amplifier.brain.respond(onset + rt)
            rt = rt if rt and rt < deadline else None
            late = amplifier.suffers("frames", onset) and bool(paradigm.parts(trial.condition, "screen"))
            identity = {"trial": trial.number, "block": trial.block, "condition": trial.condition}
            record = TrialRecord.model_validate(
                identity
                | {"scheduled": onset, "onset": onset, "respond": paradigm.conditions[trial.condition].respond}
                | {
                    "rt": rt,
                    "presses": int(bool(rt)),
                    "late_frames": int(late),
                    "flags": ["late_frame"] if late else [],
                }
                | {
                    "button": paradigm.response.keys.get(answer or "", ("1",))[0] if rt else None,
                    "intensity": intensity,
                }
                | {
                    "items": {
                        stimulus: paradigm.stimuli[stimulus].items[item] for stimulus, item in trial.items.items()
                    }
                }
            )
            staircases.add(record)
            over = onset + max(paradigm.length(trial.condition), rt or deadline * paradigm.has_task)
            post(onset, markers.id, f"practice/{trial.condition}" if trial.practice else trial.condition)
            post(onset, events.id, encode("onset", **identity))
            post(over, events.id, encode("trial", **record.model_dump()))
            progress(over, "running", trial.number)
        if step % 4 == 0:
            yield from (Offset(stream.id, time, 0.0) for stream in (markers, events))
            yield Offset(amplifier.stream.id, time + float(ahead(time)), -float(ahead(time)))
        samples = amplifier.read(time)
        if len(samples.stamps):
            yield replace(samples, stamps=samples.stamps + ahead(samples.stamps))
        while due and due[0][0] <= time:
            yield heapq.heappop(due)[2]
        yield text_sample(LOG.id, time, encode("tick"))
    staircases.close()


def write_simulation(paradigm: Paradigm, setup: Setup, path: Path) -> None:
    chunks = simulated_chunks(paradigm, setup)
    first = next(chunks)  # a bad setup fails here, before there is a file
    writer = XdfWriter(path)
    try:
        with writer:
            for chunk in itertools.chain([first], chunks):
                writer.write(chunk)
    except OSError as error:
        path.unlink()  # it is new, and can be simulated again
        raise RtmsiError(f"{path} cannot be written ({error.strerror}). Make room, or choose another place.") from None
