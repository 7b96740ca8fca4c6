"""An experimenter who looks at the results early, and stops when they please."""

import json
from dataclasses import replace
from pathlib import Path

import rtmsi
from benchmarks.made_up import race_rts, shuffled
from benchmarks.situations.registry import ADDITIVE, ANY_CONCLUSION, flag, seed_of, situation
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import EFFECTS, Setup
from rtmsi.streams.chunks import Samples
from tests.support.making import paradigm, write_toml, write_xdf

RACE = flag("The race concluded", "questions", "concluded", kind="violation")
INTERACTION = flag("The interaction concluded", "questions", "concluded", kind="interaction")
PLANNED_PEOPLE = 10


def stopped_by_hand(design, effects, seed, channels=2):
    """A run whose last word is that it was stopped, one trial before its end."""
    for chunk in simulated_chunks(design, Setup(channels, 200, seed, effects)):
        text = chunk.values[0][0] if isinstance(chunk, Samples) else None
        if isinstance(text, str) and '"finished"' in text and '"progress"' in text:
            event = json.loads(text)
            chunk = replace(chunk, values=[[json.dumps(event | {"state": "stopped", "done": event["total"] - 1})]])
        yield chunk


@situation("`av-detection` stopped by hand, `--effect additive`", [RACE, INTERACTION], 40, is_slow=True)
@situation("`av-detection` stopped by hand, `--effect strong`", [RACE], 20, True, True, effects=EFFECTS["strong"])
def stopped_run(rng, effects=ADDITIVE):
    design = paradigm("av-detection", 60, analysis={"time_frequency": None, "bootstrap": None})
    return rtmsi.analyze(write_xdf(f"run-{seed_of(rng)}.xdf", stopped_by_hand(design, effects, seed_of(rng))))


@situation("A study of 10 people on the bound, analysed after each from the sixth", [ANY_CONCLUSION], 100, is_slow=True)
@situation("That study, with AV 20 ms faster", [ANY_CONCLUSION], 20, True, True, gain_ms=20)
def growing_study(rng, gain_ms=0):
    """It ends with the first result that has a conclusion."""
    folder = Path(f"study-{seed_of(rng)}")
    (folder / "data").mkdir(parents=True)
    settings = {"name": "growing", "session": "av-detection", "people": PLANNED_PEOPLE}
    study = write_toml(folder / "study.toml", {"format": 1, "study": settings})
    for person in range(1, PLANNED_PEOPLE + 1):
        conditions = shuffled(rng, A=30, V=30, AV=30)
        rows = [f"{name},{rt:.2f}" for name, rt in zip(conditions, race_rts(rng, conditions, gain_ms), strict=True)]
        (folder / f"data/sub-{person}_task-av-detection.csv").write_text("\n".join(["condition,rt_ms", *rows]))
        if person >= 6 and (found := rtmsi.group(study))["conclusions"]:
            break
    return found
