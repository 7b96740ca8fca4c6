"""An experiment as data: stimuli, conditions, schedule, task and analysis."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from rtmsi.design.outputs import Output
from rtmsi.design.paradigm.analysis import AnalysisTables, SteadyState
from rtmsi.design.paradigm.combinations import ConditionSet, Pair
from rtmsi.design.paradigm.order_rules import Rules
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.design.paradigm.tables import (
    Block,
    Condition,
    Display,
    Factor,
    FactorLevel,
    ResponseSettings,
    Schedule,
    StaircaseSettings,
    Stopping,
)
from rtmsi.design.paradigm.texts import Texts
from rtmsi.design.stimuli import AnyStimulus
from rtmsi.design.stimuli.base import Stimulus
from rtmsi.design.stimuli.files import StimulusFile
from rtmsi.errors import choices
from rtmsi.settings import Format, Label, OneOrMore, Settings


class Part(NamedTuple):
    """One stimulus of a condition."""

    name: str
    stimulus: Stimulus
    delay: float


class Paradigm(Settings):
    format: Format
    name: Label
    description: str = ""
    instructions: str = ""
    display: Display = Display()
    schedule: Schedule
    response: ResponseSettings = ResponseSettings()
    stimuli: dict[Label, AnyStimulus]
    conditions: dict[Label, Condition] = Field(min_length=1, max_length=255)
    factors: dict[Label, Factor] = {}
    blocks: dict[Label, Block] = {}
    staircases: dict[Label, StaircaseSettings] = {}
    texts: Texts = Texts()
    analysis: AnalysisTables = AnalysisTables()
    regions: dict[Label, OneOrMore] = {}
    questions: dict[Label, QuestionSettings] = {}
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

    def levels(self, condition: str) -> dict[str, FactorLevel]:
        """Of its factors. A condition that this paradigm does not know has none."""
        return self.conditions[condition].levels if condition in self.conditions else {}

    def is_correct(self, condition: str, button: str | None) -> bool | None:
        """None with no answer, or where none is the correct one."""
        correct = self.conditions[condition].correct if condition in self.conditions else ""
        answer = self.response.answer_of(button)
        return answer == correct if answer and correct else None

    def stimuli_of_staircase(self, staircase: str) -> list[str]:
        named = self.staircases[staircase].stimuli
        return [name for name, stimulus in self.stimuli.items() if name in named or stimulus.base in named]

    def staircases_of(self, condition: str) -> list[str]:
        presented = set(self.conditions[condition].stimuli) if condition in self.conditions else set()
        return [name for name in self.staircases if presented.intersection(self.stimuli_of_staircase(name))]

    def staircase_of(self, condition: str) -> str | None:
        return next(iter(self.staircases_of(condition)), None)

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
    def files(self) -> list[StimulusFile]:
        return list({file.name: file for stimulus in self.used.values() for file in stimulus.files}.values())

    @property
    def outputs(self) -> set[Output]:
        return {stimulus.output for stimulus in self.used.values()}

    @property
    def trials(self) -> int:
        """In all, without practice."""
        return sum(condition.trials for condition in self.conditions.values())

    @property
    def has_task(self) -> bool:
        return any(condition.respond for condition in self.conditions.values())

    def modulation_frequencies(self, condition: str) -> set[float]:
        return {hz for part in self.parts(condition) if (hz := part.stimulus.tagged_hz)}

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

    def condition_set(self, respond: bool) -> ConditionSet:
        """The conditions that are answered, or those that are not, without any stimulus that they all have."""
        names = [name for name, spec in self.conditions.items() if spec.stimuli and spec.respond == respond]
        without_common = self._condition_set(names, self._common_stimuli(names))
        return without_common if without_common.pairs else self._condition_set(names, set())

    def _condition_set(self, names: Sequence[str], common: set[str]) -> ConditionSet:
        shared: dict[str, dict[str, float]] = {}
        specific: dict[str, dict[str, float]] = {}
        for name in self.conditions:
            shared[name] = {part.name: part.delay for part in self.parts(name) if part.name in common}
            specific[name] = {part.name: part.delay for part in self.parts(name) if part.name not in common}
        members = {name: specific[name] for name in names if specific[name]}
        # A blank has just what all of the members share.
        blanks = [
            name
            for name in self.conditions
            if not specific[name] and all(shared[name] == shared[member] for member in members)
        ]
        contexts = {name: (sorted(shared[name].items()), self.conditions[name].correct) for name in members}
        return ConditionSet(members, blanks[0] if blanks else None, contexts, tuple(sorted(common)))

    def _common_stimuli(self, conditions: Sequence[str]) -> set[str]:
        """Those that all of these conditions have, at any level of a factor: a cue, say, or a background noise."""
        bases = [{part.stimulus.base or part.name for part in self.parts(name)} for name in conditions]
        common = set.intersection(*bases) if len(set(map(frozenset, bases))) > 1 else set()
        return {name for name, stimulus in self.stimuli.items() if (stimulus.base or name) in common}

    @property
    def pairs(self) -> list[Pair]:
        """Those whose race is tested."""
        return self.condition_set(respond=True).pairs

    @model_validator(mode="after")
    def _names_lead_somewhere(self) -> Self:
        """Without this, no code could use it. All other checks are in `design.loading`, and spare recordings."""
        for name, condition in self.conditions.items():
            for stimulus in condition.stimuli:
                if stimulus not in self.stimuli:
                    hint = choices(stimulus, self.stimuli)
                    raise ValueError(f"conditions.{name}.stimuli: there is no stimulus '{stimulus}'. {hint}")
        known = dict.fromkeys(stimulus.base or name for name, stimulus in self.used.items())
        for name, staircase in self.staircases.items():
            for stimulus in staircase.stimuli:
                if stimulus not in known and stimulus not in self.used:
                    hint = choices(stimulus, known)
                    raise ValueError(f"staircases.{name}.stimuli: no condition has a stimulus '{stimulus}'. {hint}")
        return self
