"""An experiment as data: stimuli, conditions, schedule, task and analysis."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from rtmsi.design.analysis import AnalysisTables, SteadyState
from rtmsi.design.combinations import Family, Pair
from rtmsi.design.order import Rules
from rtmsi.design.paradigm_checks import check_paradigm
from rtmsi.design.paradigm_tables import Block, Condition, Display, Factor, Response, Schedule, Stopping
from rtmsi.design.stimuli import Output, Stimulus
from rtmsi.design.toml_files import Format, Label, Table, validate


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
    factors: dict[Label, Factor] = {}
    blocks: dict[Label, Block] = {}
    analysis: AnalysisTables = AnalysisTables()
    stopping: Stopping | None = None
    blind: bool = False

    def parts(self, condition: str, output: Output | None = None) -> list[Part]:
        spec = self.conditions[condition]
        parts = (Part(name, self.stimuli[name], spec.delays.get(name, 0.0)) for name in spec.stimuli)
        return [part for part in parts if output in (None, part.stimulus.output)]

    def length(self, condition: str) -> float:
        return max((part.delay + part.stimulus.length for part in self.parts(condition)), default=0.0)

    def named(self, names: Iterable[str]) -> list[str]:
        """The conditions of these names. One that is swept stands for all of its levels."""
        wanted = set(names)
        return [name for name, spec in self.conditions.items() if name in wanted or (spec.base and spec.base in wanted)]

    @property
    def order_rules(self) -> Rules:
        return Rules(frozenset(self.named(self.schedule.never_twice)), self.schedule.longest_run)

    @property
    def has_planned_blocks(self) -> bool:
        return bool(self.blocks or self.order_rules or self.schedule.counterbalance)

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
                "conditions": tuple(self.named(spec.conditions)) or modulated or tuple(found),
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
        if self.blocks:
            unit = len(self.schedule.block_order or self.blocks)
        data["schedule"]["blocks"] = unit * min(trials, max(1, round(self.schedule.blocks * share / unit)))
        return validate(Paradigm, data, "--trials")

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_paradigm(self)
        return self
