"""An experiment as data: stimuli, conditions, schedule, task and analysis."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from rtmsi.design.analysis import AnalysisTables, SteadyState, window_problem
from rtmsi.design.combinations import Family, Pair
from rtmsi.design.stimuli import Color, Output, Stimulus, pair_from_number
from rtmsi.design.toml_files import Format, Label, Range, Table, locate, read_toml, validate
from rtmsi.errors import choices

Interval = Annotated[Range, BeforeValidator(pair_from_number)]
Verdict = Literal["detected", "present", "absent", "violated"]


class Display(Table):
    background: Color = "#000000"
    fixation: NonNegativeFloat = 0.3
    # How far a visual duration may move when it is rounded to whole frames.
    tolerance: NonNegativeFloat = 0.002


class Schedule(Table):
    blocks: int = Field(1, ge=1, le=1000)
    order: Literal["mixed", "blocked"] = "mixed"
    isi: Interval | None = None
    soa: Interval | None = None
    practice: int = Field(0, ge=0, le=1000)
    feedback: bool = True

    @property
    def interval(self) -> tuple[float, float]:
        return self.isi or self.soa or (0.0, 0.0)

    @model_validator(mode="after")
    def _one_interval(self) -> Self:
        if (self.isi is None) == (self.soa is None):
            raise ValueError("give either isi (offset to onset) or soa (onset to onset), like isi = [1, 2]")
        if self.interval[0] < 0 or self.interval[1] > 120:
            raise ValueError(f"intervals are seconds, from 0 to 120; found {list(self.interval)}")
        return self


class Response(Table):
    event: Literal["press", "release"] = "press"
    window: Range = (0.1, 1.0)
    timeout: float | None = Field(None, gt=0, le=60)

    @property
    def deadline(self) -> float:
        return self.timeout or self.window[1]

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        if self.window[0] < 0 or not 0 < self.window[1] <= 60:
            raise ValueError(f"window is in seconds, from 0 to 60; found {list(self.window)}")
        if self.deadline < self.window[1]:
            raise ValueError(f"timeout must be at least the end of the window, {self.window[1]:g} s")
        return self


class Condition(Table):
    stimuli: tuple[str, ...]
    trials: int = Field(ge=1, le=100_000)
    delays: dict[str, Annotated[float, Field(ge=0, le=60)]] = {}
    respond: bool = False
    trigger: int | None = Field(None, ge=1, le=255)


class Stopping(Table):
    """Ending on evidence. The sequential verdicts keep their error rate; effect sizes do not stay unbiased."""

    on: Verdict | Annotated[tuple[Verdict, ...], Field(min_length=1)]  # of several, any will do
    scope: Literal["condition", "run"] = "run"
    min_trials: int = Field(10, ge=1)
    max_trials: int | None = Field(None, ge=1)  # default: all that are scheduled

    @property
    def verdicts(self) -> set[Verdict]:
        return {self.on} if isinstance(self.on, str) else set(self.on)

    def is_met(self, trials: int, decided: bool) -> bool:
        return (decided and trials >= self.min_trials) or (self.max_trials is not None and trials >= self.max_trials)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.max_trials and self.max_trials < self.min_trials:
            raise ValueError(f"max_trials must be at least min_trials, {self.min_trials}")
        if "violated" in self.verdicts and len(self.verdicts) > 1:
            raise ValueError('stop either on "violated" or on verdicts of the steady state, not on both')
        if "violated" in self.verdicts and self.scope == "condition":
            raise ValueError('a race needs all of its conditions to the end. Use scope = "run"')
        if "present" in self.verdicts and self.scope == "condition":
            raise ValueError('"present" needs its control conditions to the end. Use scope = "run"')
        return self


class Part(NamedTuple):
    """One stimulus of a condition."""

    name: str
    stimulus: Stimulus
    delay: float


class Paradigm(Table):
    format: Format
    name: Label
    description: str = ""
    instructions: str = ""
    display: Display = Display()
    schedule: Schedule
    response: Response = Response()
    stimuli: dict[Label, Stimulus]
    conditions: dict[Label, Condition] = Field(min_length=1, max_length=255)
    analysis: AnalysisTables = AnalysisTables()
    stopping: Stopping | None = None
    blind: bool = False

    def parts(self, condition: str, output: Output | None = None) -> list[Part]:
        spec = self.conditions[condition]
        parts = (Part(name, self.stimuli[name], spec.delays.get(name, 0.0)) for name in spec.stimuli)
        return [part for part in parts if output in (None, part.stimulus.output)]

    def length(self, condition: str) -> float:
        return max((part.delay + part.stimulus.length for part in self.parts(condition)), default=0.0)

    def trigger(self, condition: str) -> int:
        return self.conditions[condition].trigger or list(self.conditions).index(condition) + 1

    @property
    def used(self) -> dict[str, Stimulus]:
        return {part.name: part.stimulus for name in self.conditions for part in self.parts(name)}

    @property
    def outputs(self) -> set[Output]:
        return {stimulus.output for stimulus in self.used.values()}

    @property
    def has_task(self) -> bool:
        return any(condition.respond for condition in self.conditions.values())

    def modulation_frequencies(self, condition: str) -> set[float]:
        return {p.stimulus.modulation.frequency for p in self.parts(condition) if p.stimulus.modulation}

    @property
    def steady_state(self) -> SteadyState | None:
        """The steady-state analysis with its defaults filled in."""
        spec = self.analysis.steady_state
        if spec is None:
            return None
        found = {name: self.modulation_frequencies(name) for name in self.conditions}
        modulated = tuple(name for name in found if found[name])
        return spec.model_copy(
            update={
                "frequencies": spec.frequencies or tuple(sorted(set().union(*found.values()))),
                "conditions": spec.conditions or modulated or tuple(found),
            }
        )

    def family(self, respond: bool) -> Family:
        """The conditions that are answered, or those that are not."""
        names = [name for name, spec in self.conditions.items() if spec.stimuli and spec.respond == respond]
        members = {name: {part.name: part.delay for part in self.parts(name)} for name in names}
        return Family(members, next((name for name, spec in self.conditions.items() if not spec.stimuli), None))

    @property
    def pairs(self) -> list[Pair]:
        """Those whose race is tested."""
        return self.family(respond=True).pairs

    def with_trials(self, trials: int | None) -> "Paradigm":
        """The same experiment with this many trials of each condition, in blocks of about the same size."""
        if trials is None:
            return self
        data = self.model_dump()
        for condition in data["conditions"].values():
            condition["trials"] = trials
        share = trials * len(self.conditions) / sum(c.trials for c in self.conditions.values())
        unit = len(self.conditions) if self.schedule.order == "blocked" else 1
        data["schedule"]["blocks"] = unit * min(trials, max(1, round(self.schedule.blocks * share / unit)))
        return validate(Paradigm, data, "--trials")

    @model_validator(mode="after")
    def _conditions_are_whole(self) -> Self:
        codes: dict[int, str] = {}
        for name, spec in self.conditions.items():
            key = f"conditions.{name}"
            for stimulus in spec.stimuli:
                if stimulus not in self.stimuli:
                    hint = choices(stimulus, self.stimuli)
                    raise ValueError(f"{key}.stimuli: there is no stimulus '{stimulus}'. {hint}")
                if spec.stimuli.count(stimulus) > 1:
                    raise ValueError(f"{key}.stimuli: name '{stimulus}' once; its pulses key repeats it")
            for stimulus in spec.delays.keys() - set(spec.stimuli):
                hint = choices(stimulus, spec.stimuli)
                raise ValueError(f"{key}.delays: '{stimulus}' is not in this condition. {hint}")
            if spec.stimuli and min(part.delay for part in self.parts(name)) > 0:
                raise ValueError(f"{key}.delays: delays count from the first stimulus, so leave that one at 0")
            if (other := codes.setdefault(self.trigger(name), name)) != name:
                raise ValueError(f"{key}.trigger: {other} has code {self.trigger(name)} too. Choose another")
            if self.schedule.soa and self.schedule.soa[0] < self.length(name):
                raise ValueError(f"schedule.soa: must be at least the {self.length(name):g} s of {name}")
        return self

    @model_validator(mode="after")
    def _blocks_are_filled(self) -> Self:
        blocks, counts = self.schedule.blocks, [c.trials for c in self.conditions.values()]
        blocked = self.schedule.order == "blocked"
        if blocked and blocks % len(counts):
            raise ValueError(f"schedule.blocks: with one condition a block, use a multiple of {len(counts)}")
        most = min(counts) * len(counts) if blocked else sum(counts)
        if blocks > most:
            raise ValueError(f"schedule.blocks: there are trials for at most {most} blocks; found {blocks}")
        return self

    @model_validator(mode="after")
    def _steady_state_is_computable(self) -> Self:
        spec, key = self.steady_state, "analysis.steady_state"
        if spec is None:
            return self
        if not spec.frequencies:
            raise ValueError(f"{key}: no stimulus is modulated. Add frequencies = [...]")
        for name in spec.conditions:
            if name not in self.conditions:
                raise ValueError(f"{key}.conditions: there is no '{name}'. {choices(name, self.conditions)}")
        if problem := window_problem(spec.window, min(spec.frequencies)):
            raise ValueError(f"{key}.window: {problem}")
        return self

    @model_validator(mode="after")
    def _contrasts_name_conditions(self) -> Self:
        if not self.analysis.contrasts:
            return self
        for contrast, weights in self.analysis.contrasts.weights.items():
            key = f"analysis.contrasts.weights.{contrast}"
            if not weights:
                raise ValueError(f"{key}: give some conditions a weight, like {{ rare = 1, frequent = -1 }}")
            for name in weights:
                if name not in self.conditions:
                    raise ValueError(f"{key}: there is no condition '{name}'. {choices(name, self.conditions)}")
        return self

    @model_validator(mode="after")
    def _stopping_has_a_verdict(self) -> Self:
        verdicts, spec = self.stopping.verdicts if self.stopping else set(), self.steady_state
        if "violated" in verdicts and not self.pairs:
            raise ValueError('stopping.on: "violated" needs a redundant pair and its parts, with respond = true')
        for verdict in sorted(verdicts - {"violated"}):
            if not spec:
                raise ValueError(f'stopping.on: "{verdict}" needs an [analysis.steady_state] table')
            if verdict == "absent" and not spec.smallest_amplitude:
                raise ValueError('stopping.on: "absent" needs analysis.steady_state.smallest_amplitude')
            if (
                verdict == "present"
                and len({frozenset(self.modulation_frequencies(name)) for name in spec.conditions}) < 2
            ):
                raise ValueError(
                    'stopping.on: "present" needs a control: a condition that is not modulated at the same frequency. '
                    "If there is one, name it in analysis.steady_state.conditions"
                )
        return self


def load_paradigm(name: str | Path) -> Paradigm:
    path = locate("paradigm", name)
    return validate(Paradigm, read_toml(path), path)
