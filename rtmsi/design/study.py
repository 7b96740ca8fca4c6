"""A study's file: its sessions and arms, what it asks of each subject, and who is left out."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from rtmsi.design.subject_codes import is_same_subject
from rtmsi.errors import RtmsiError, choices
from rtmsi.settings import Format, Label, OneOrMore, Settings, list_from_one, rule

Share = Annotated[float, Field(ge=0, le=1)]
Asked = dict[Label, Literal["number", "text"] | tuple[str, ...]]
Step = str | dict[str, OneOrMore]  # a paradigm for everyone, or the paradigms of each arm that has any
Steps = Annotated[tuple[Step, ...], BeforeValidator(list_from_one)]
SHAREABLE = ("notes", "excluded", "dates", "hosts")  # what `share` can name, beside the details
_BIDS_COLUMNS = ("participant_id", "session_id", "excluded", "notes")
_LONGEST_ANSWER = 200


class Exclusions(Settings):
    hits_below: Share | None = None
    kept_below: Share | None = None
    subjects: dict[str, Annotated[str, Field(min_length=1)]] = {}  # each with the reason

    def reason(self, subject: str, hit_rate: float | None = None, kept: float | None = None) -> str | None:
        """Why this person is left out, if they are."""
        named = next((why for name, why in self.subjects.items() if is_same_subject(name, subject)), None)
        if named:
            return named
        for what, share, least in (
            ("targets were hit", hit_rate, self.hits_below),
            ("trials were kept", kept, self.kept_below),
        ):
            if share is not None and least is not None and share < least:
                return f"{math.floor(100 * share)}% of the {what}, which is under {100 * least:g}%"
        return None

    def in_words(self) -> list[str]:
        limits = {"of the targets hit": self.hits_below, "of the trials kept": self.kept_below}
        rules = [f"under {100 * least:g}% {what}" for what, least in limits.items() if least]
        return [f"People were to be left out with {' or '.join(rules)}."] if rules else []


class StudySettings(Settings):
    name: str = Field(min_length=1)
    rig: str | None = None
    session: Steps = ()  # what every session runs, in order
    sessions: tuple[Steps, ...] = ()  # or what session 1 runs, what session 2 runs, and so on
    allocate: dict[Label, tuple[Label, ...]] = {}  # one factor, with its arms
    data: str = "data"
    people: int | None = Field(None, ge=1)
    finished: bool = False  # with fewer people than that
    stop_on: str | None = None  # the question whose answer may end recruitment early
    ask: Asked = {}
    share: OneOrMore = ()  # what goes into BIDS, though it may tell who someone is
    exclude: Exclusions = Exclusions()
    blind: bool = False

    @property
    def steps_by_session(self) -> tuple[tuple[Step, ...], ...]:
        return self.sessions or (self.session,)

    @property
    def arm_factor(self) -> str | None:
        """The name under which a person's arm stands in their details, and in questions."""
        return next(iter(self.allocate), None)

    @property
    def arms(self) -> tuple[str, ...]:
        return next(iter(self.allocate.values()), ())

    @rule
    def _each_session_has_paradigms(self) -> None:
        if self.session and self.sessions:
            raise ValueError("give session if all sessions are alike, or sessions if they differ, but not both")
        if not all(self.steps_by_session):
            raise ValueError('each session needs a paradigm, like session = ["thresholds", "main.toml"]')

    @rule
    def _people_can_be_allocated(self) -> None:
        if not self.allocate:
            return
        if len(self.allocate) > 1:
            raise ValueError("allocate takes one factor. To cross two, make an arm of each combination")
        if len(self.arms) < 2 or len(set(self.arms)) < len(self.arms):
            raise ValueError(
                f'allocate.{self.arm_factor}: name two or more arms, each once, like ["trained", "control"]'
            )
        if self.arm_factor in self.ask:
            raise ValueError(f"{self.arm_factor} is allocated at random, so it cannot be asked for. Take it out of ask")
        if self.arm_factor in (*_BIDS_COLUMNS, "session"):
            raise ValueError(f"allocate.{self.arm_factor}: that name is taken. Choose another, like arm")

    @rule
    def _steps_name_known_arms(self) -> None:
        for steps in self.steps_by_session:
            for step in steps:
                if isinstance(step, dict):
                    self._check_arms_of(step)

    def _check_arms_of(self, step: Mapping[str, tuple[str, ...]]) -> None:
        if not self.arms:
            raise ValueError('a step in braces is for one arm. Add allocate = { arm = ["trained", "control"] }')
        if not any(step.values()):
            raise ValueError(f'a step in braces needs a paradigm, like {{ {self.arms[0]} = "training.toml" }}')
        for arm in step:
            if arm not in self.arms:
                raise ValueError(f"a step is for '{arm}', which is no arm. {choices(arm, self.arms)}")

    @rule
    def _stopping_has_a_planned_end(self) -> None:
        if self.stop_on and not self.people:
            raise ValueError("stop_on needs people: how many there will be if the study does not stop early")

    @rule
    def _each_question_can_be_answered(self) -> None:
        for name, kind in self.ask.items():
            if not kind:
                raise ValueError(f'ask.{name}: give "number", "text", or a list of answers')
            if name in _BIDS_COLUMNS:
                raise ValueError(f"ask.{name}: BIDS gets a column of that name already. Choose another")

    @rule
    def _what_is_shared_exists(self) -> None:
        known = [*self.ask, *self.allocate, *SHAREABLE]
        for name in self.share:
            if name not in known:
                raise ValueError(f"share: '{name}' is not asked for. {choices(name, known)}")

    def details(self, typed: Mapping[str, object]) -> dict[str, str | float]:
        """From what was typed for each question. One may be left empty, since a participant may decline."""
        found: dict[str, str | float] = {}
        for name, kind in self.ask.items():
            text = " ".join(str(typed.get(name, "")).split())
            if not text:
                continue
            if len(text) > _LONGEST_ANSWER or (isinstance(kind, tuple) and text not in kind):
                raise RtmsiError(f"'{text[:40]}' is no answer for {name}. Choose another.")
            found[name] = _number(name, text) if kind == "number" else text
        return found


def _number(name: str, text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise RtmsiError(f"The {name} is a number, like 24; found '{text}'.")
    return value


class StudyFile(Settings):
    format: Format
    study: StudySettings
