"""The tables of a paradigm, other than its stimuli and its analysis."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat

from rtmsi.design.stimuli.colors import Color
from rtmsi.settings import Label, OneOrMore, Range, Settings, list_from_one, pair_from_number, rule

Interval = Annotated[Range, BeforeValidator(pair_from_number)]
FactorLevel = float | str
STOPPING_VERDICTS = ("detected", "present", "absent", "violated")


class Display(Settings):
    background: Color = "#000000"
    fixation: NonNegativeFloat = 0.3
    # How far a visual duration may move when it is rounded to whole frames.
    tolerance: NonNegativeFloat = 0.002
    font: str = ""  # default: DejaVu Sans, or else the first installed font that has the letters


class Schedule(Settings):
    blocks: int = Field(1, ge=1, le=1000)
    order: Literal["mixed", "blocked"] = "mixed"
    isi: Interval | None = None
    soa: Interval | None = None
    practice: int = Field(0, ge=0, le=1000)
    feedback: bool = True
    never_twice: tuple[str, ...] = ()
    longest_run: int | None = Field(None, ge=1)
    block_order: tuple[str, ...] = ()  # default: each of [blocks] once, as listed
    counterbalance: bool = False
    subject_number: int = Field(1, ge=0)  # a run sets it from its subject

    @property
    def interval(self) -> tuple[float, float]:
        return self.isi or self.soa or (0.0, 0.0)

    @rule
    def _one_interval(self) -> None:
        if (self.isi is None) == (self.soa is None):
            raise ValueError("give either isi (offset to onset) or soa (onset to onset), like isi = [1, 2]")
        if self.interval[0] < 0 or self.interval[1] > 120:
            raise ValueError(f"intervals are seconds, from 0 to 120; found {list(self.interval)}")


class Block(Settings):
    conditions: tuple[str, ...] = Field(min_length=1)
    instructions: str = ""


class Factor(Settings):
    levels: tuple[FactorLevel, ...]
    unit: str = ""

    @property
    def is_graded(self) -> bool:
        """Whether a curve can be drawn along it."""
        return len(self.levels) >= 3 and not any(isinstance(level, str) for level in self.levels)


class ResponseSettings(Settings):
    event: Literal["press", "release"] = "press"
    window: Range = (0.1, 1.0)
    timeout: float | None = Field(None, gt=0, le=60)
    keys: dict[Label, OneOrMore] = {}  # for each answer, the keys or buttons that give it

    @property
    def buttons(self) -> list[str]:
        return [key.lower() for keys in self.keys.values() for key in keys]

    def answer_of(self, button: str | None) -> str | None:
        """Another program may also send the answer's name in place of the key's."""
        for answer, keys in self.keys.items():
            if button is not None and button.lower() in map(str.lower, keys):
                return answer
        return button if button in self.keys else None

    @property
    def deadline(self) -> float:
        return self.timeout or self.window[1]

    @rule
    def _keys_are_apart(self) -> None:
        for button in self.buttons:
            if button in ("escape", "return", "enter"):
                raise ValueError(f"keys: '{button}' is the experimenter's. Choose another")
            if self.buttons.count(button) > 1:
                raise ValueError(f"keys: '{button}' is named twice. Give each answer its own")
        if not all(self.keys.values()):
            raise ValueError('keys: give each answer a key, like { yes = "f", no = "j" }')

    @rule
    def _window_fits(self) -> None:
        if self.window[0] < 0 or not 0 < self.window[1] <= 60:
            raise ValueError(f"window is in seconds, from 0 to 60; found {list(self.window)}")
        if self.deadline < self.window[1]:
            raise ValueError(f"timeout must be at least the end of the window, {self.window[1]:g} s")


class Condition(Settings):
    stimuli: tuple[str, ...]
    trials: int = Field(ge=1, le=100_000)
    delays: dict[str, Annotated[float, Field(ge=0, le=60)]] = {}
    respond: bool = False
    correct: str = ""  # one of the answers in response.keys
    trigger: int | None = Field(None, ge=1, le=255)
    levels: dict[Label, FactorLevel] = {}  # of the factors
    base: str = ""  # the condition that it is a level of


class StaircaseSettings(Settings):
    stimuli: OneOrMore = Field(min_length=1)
    range: Range  # of their level, contrast or amplitude


class Stopping(Settings):
    """Ending on evidence. The sequential verdicts keep their error rate; effect sizes do not stay unbiased."""

    # Verdicts, of which any will do; or questions, which must all be answered.
    on: str | Annotated[tuple[str, ...], Field(min_length=1)]
    scope: Literal["condition", "run"] = "run"
    min_trials: int = Field(10, ge=1)
    max_trials: int | None = Field(None, ge=1)  # default: all that are scheduled

    @property
    def verdicts(self) -> set[str]:
        return set(list_from_one(self.on)) & set(STOPPING_VERDICTS)

    @property
    def questions(self) -> list[str]:
        return [name for name in list_from_one(self.on) if name not in STOPPING_VERDICTS]

    def is_met(self, trials: int, decided: bool) -> bool:
        return (decided and trials >= self.min_trials) or (self.max_trials is not None and trials >= self.max_trials)

    @rule
    def _is_coherent(self) -> None:
        if self.max_trials and self.max_trials < self.min_trials:
            raise ValueError(f"max_trials must be at least min_trials, {self.min_trials}")
        if self.questions and self.verdicts:
            raise ValueError(f"'{self.questions[0]}' is no verdict. Stop either on verdicts or on questions")
        if self.questions and self.scope == "condition":
            raise ValueError('a question needs all of its conditions to the end. Use scope = "run"')
        if "violated" in self.verdicts and len(self.verdicts) > 1:
            raise ValueError('stop either on "violated" or on verdicts of the steady state, not on both')
        if "violated" in self.verdicts and self.scope == "condition":
            raise ValueError('a race needs all of its conditions to the end. Use scope = "run"')
        if "present" in self.verdicts and self.scope == "condition":
            raise ValueError('"present" needs its control conditions to the end. Use scope = "run"')
