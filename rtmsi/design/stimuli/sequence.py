"""Other stimuli, one after another at a steady rate."""

import itertools
import math
from typing import ClassVar, Literal

from pydantic import Field

from rtmsi.design.outputs import Output
from rtmsi.design.stimuli.base import Intensity, Stimulus
from rtmsi.settings import OneOrMore, rule

_MOST_STEPS = 2000


class StimulusSequence(Stimulus):
    intensity_key: ClassVar[Intensity] = "amplitude"
    type: Literal["sequence"]
    of: OneOrMore = Field(min_length=1)  # one cycle, which repeats
    rate: float = Field(gt=0, le=100)  # steps a second
    sense: Output = "screen"  # of its steps. Reading the paradigm fills this in

    @property
    def output(self) -> Output:  # type: ignore[override]
        return self.sense

    @property
    def intensity(self) -> float:
        """Each step has its own."""
        return 1.0

    @property
    def steps(self) -> tuple[str, ...]:
        return self.of

    def step_times(self) -> list[tuple[str, float]]:
        count = math.ceil(self.duration * self.rate - 1e-9)
        return [(name, k / self.rate) for k, name in zip(range(count), itertools.cycle(self.of))]

    @property
    def tagged_hz(self) -> float | None:
        return self.rate

    @property
    def tags(self) -> set[float]:
        """The rate of its steps, and that at which their pattern repeats."""
        period = next(k for k in range(1, len(self.of) + 1) if self.of[k:] + self.of[:k] == self.of)
        return {self.rate, round(self.rate / period, 9)}

    @rule
    def _is_only_an_order(self) -> None:
        if self.pulses > 1 or self.modulation or self.threshold:
            raise ValueError("a sequence has no pulses, modulation or threshold. Give those to its steps")
        if self.duration * self.rate > _MOST_STEPS:
            raise ValueError(f"a sequence has up to {_MOST_STEPS} steps. Make it shorter, and give it more trials")

    def _carrier_in_words(self) -> list[str]:
        return [f"cycles of {', '.join(self.of)} at {self.rate:g} steps a second"]
