"""What to compute, settled from the user's options and what the recording says of itself."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rtmsi.analysis_plan.apply_options import apply_options
from rtmsi.design.loading.later_questions import LaterQuestions, outline_of, read_questions, with_questions
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.paradigm.analysis import AnalysisTables, lacks_baseline
from rtmsi.design.paradigm.combinations import BY_NAME, ConditionSet
from rtmsi.design.paradigm.comparisons import declared_races
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.onset_sensors import Sensor, sensors_of
from rtmsi.errors import RtmsiError
from rtmsi.inputs.choice import Inputs
from rtmsi.inputs.provenance import Provenance
from rtmsi.inputs.recordings.recording import RESPONSE
from rtmsi.options import Options, rt_window_in_seconds
from rtmsi.settings import S, Settings
from rtmsi.streams.chunks import Stream
from rtmsi.streams.protocol import Session, sends_responses
from rtmsi.streams.spelling import parts_of

_RESPONSE_DEADLINE_S = 3.0


@dataclass(frozen=True)
class AnalysisPlan:
    options: Options
    session: Session | None
    paradigm: Paradigm | None
    analysis: AnalysisTables  # with the options applied
    plugins: tuple[Any, ...] = ()  # the user's, which `rtmsi.analyses` adds
    plugin_settings: tuple[Settings, ...] = ()
    outline: Paradigm | None = None
    delays: tuple[tuple[str, float], ...] = ()  # of single conditions within their pairs, in a table with no paradigm

    @property
    def design(self) -> Paradigm | None:
        """The paradigm, or without one its outline, which is enough for questions and psychometric curves."""
        return self.paradigm or self.outline

    def settings(self, kind: type[S]) -> S:
        """The table of a user's own analysis, by its class."""
        for settings in self.plugin_settings:
            if isinstance(settings, kind):
                return settings
        raise LookupError(f"no analysis was made with settings={kind.__name__}")

    @property
    def baseline(self) -> tuple[float, float] | None:
        """None for data that came as epochs with nothing before the onset. They keep the zero that they came with."""
        if self.options.epoched and not self.analysis.baseline and lacks_baseline(self.options.epoched[0]):
            return None
        return self.analysis.rest

    @property
    def mains(self) -> tuple[float, ...]:
        amplifier = self.session.rig.amplifier if self.session else None
        known = self.options.mains or (amplifier.mains_hz if amplifier else None)
        return (known,) if known else (50, 60)

    @property
    def refresh_hz(self) -> float | None:
        return self.session.rig.screen.refresh_hz if self.session else None

    @property
    def unit(self) -> str | None:
        amplifier = self.session.rig.amplifier if self.session else None
        return self.options.unit or (amplifier.unit if amplifier else None)

    @property
    def onset_sensors(self) -> list[Sensor]:
        return sensors_of(self.options.onset_sensors, self.session.rig if self.session else None)

    @property
    def rejects_late_trials(self) -> bool:
        return self.options.reject and not (self.session and self.session.rig.late_trials == "keep")

    @property
    def expects_responses(self) -> bool:
        return bool(self.options.responses or (self.session and self.paradigm and self.paradigm.has_task))

    @property
    def rt_window(self) -> tuple[float, float] | None:
        if self.options.rt_window:
            return rt_window_in_seconds(self.options.rt_window)
        return self.paradigm.response.window if self.paradigm else None

    @property
    def longest_trial(self) -> float:
        """In seconds. The presenter tells of a trial only once it is over."""
        if not self.session:
            return 0.0
        presented = self.session.paradigm
        return max(
            presented.lead(name) + presented.length(name) + presented.response.deadline
            if spec.zero or spec.target
            else max(presented.length(name), presented.response.deadline)
            for name, spec in presented.conditions.items()
        )

    @property
    def deadline(self) -> float:
        return self.paradigm.response.deadline if self.paradigm else _RESPONSE_DEADLINE_S

    @property
    def conditions(self) -> list[str]:
        """Those known in advance."""
        named = self.options.events.values() or (self.paradigm.conditions if self.paradigm else ())
        return list(dict.fromkeys(named))

    @property
    def primary(self) -> tuple[str, ...]:
        """The questions that conclusions are drawn on. Empty leaves that to each analysis."""
        return self.analysis.primary or tuple(self.design.questions if self.design else ())

    @property
    def answered(self) -> ConditionSet:
        if not self.paradigm:
            declared = tuple(declared_races(self.outline)) if self.outline else ()
            return BY_NAME._replace(declared=declared).delayed(dict(self.delays))
        found = self.paradigm.condition_set(respond=True, from_target=True)
        return found._replace(declared=tuple(declared_races(self.paradigm)))

    @property
    def evoking(self) -> ConditionSet:
        """The conditions whose responses are compared: those without a motor response, if they form a pair."""
        if not self.paradigm:
            known = [*self.conditions, *(part for marker in self.options.events for part in parts_of(marker))]
            named = {name: delays for name, delays in BY_NAME.members.items() if name in (known or [name])}
            return BY_NAME._replace(members=named)
        passive = self.paradigm.condition_set(respond=False)
        return passive if passive.pairs else self.paradigm.condition_set(respond=True)

    def interacting(self, conditions: Iterable[str]) -> str:
        """What it is that would interact in these conditions, as the start of a sentence."""
        return "The stimuli" if self.paradigm and self.paradigm.is_of_one_sense(conditions) else "The senses"

    def draws_target(self, condition: str) -> bool:
        spec = self.paradigm.conditions.get(condition) if self.paradigm else None
        return bool(spec and spec.varies(spec.target_stimulus, spec.zero_stimulus))

    def fixed_time_to_target(self, condition: str) -> float:
        """In seconds from the zero; 0 where it is unknown or drawn."""
        spec = self.paradigm.conditions.get(condition) if self.paradigm else None
        least, most = spec.reach(spec.target_stimulus, spec.zero_stimulus) if spec else (0.0, 0.0)
        return least if least == most else 0.0

    def stimulus_lead(self, condition: str) -> float:
        return self.paradigm.lead(condition) if self.paradigm and condition in self.paradigm.conditions else 0.0

    def stimulus_length(self, condition: str) -> float:
        """In seconds; 0 where it is unknown."""
        return self.paradigm.length(condition) if self.paradigm and condition in self.paradigm.conditions else 0.0


def _declared_reference(signal: Stream) -> Sequence[str] | None:
    """The channels that an unreferenced signal names for that. No average is assumed: it can cancel a response."""
    return signal.reference if {channel.label for channel in signal.channels} > set(signal.reference) > set() else None


def _outline_by_names(options: Options, later: LaterQuestions, analysis: AnalysisTables) -> Paradigm:
    """Which conditions a recording has is known only at its end, so these are the ones that the user names."""
    names = [*options.events.values(), *later.conditions()] or ["AV"]
    singles = [sense for name in names for sense in BY_NAME.members.get(name, ())]
    answers = [spec.answer for spec in later.questions.values() if spec.answer]
    return outline_of(dict.fromkeys([*names, *singles]), bool(options.responses), answers, analysis)


def _refuse_windows_beyond_epochs(plan: AnalysisPlan) -> None:
    first, last = plan.options.epoched or (-math.inf, math.inf)
    for name, spec in plan.design.questions.items() if plan.design and not plan.options.plain else ():
        if spec.window and (spec.window[0] < first or spec.window[1] > last):
            raise RtmsiError(f"questions.{name}.window: the epochs last from {first:.3f} to {last:.3f} s. Shorten it.")


def make_plan(
    options: Options,
    session: Session | None,
    signal: Stream | None = None,
    provenance: Provenance | None = None,
    outline: Paradigm | None = None,
) -> AnalysisPlan:
    recorded = session.paradigm if session else None
    # Once its conditions have other names, or its trials other onsets, the paradigm no longer describes an MNE object.
    if provenance and not (options.events or options.every or options.markers):
        recorded = provenance.paradigm
    paradigm = load_paradigm(options.paradigm, recorded, options.analyses) if options.paradigm else recorded
    for name, spec in paradigm.conditions.items() if paradigm and recorded else ():
        marked = recorded.conditions[name].zero_stimulus if recorded and name in recorded.conditions else spec.zero
        if spec.zero and recorded and recorded.conditions.get(name, spec).reach(spec.zero, marked) != (0, 0):
            raise RtmsiError(
                f"conditions.{name}.zero: this run was marked at {marked}, and its epochs count from there. Remove "
                "zero, and move analysis.epoch instead. For the RTs, name a target."
            )
    has_reference = options.reference is not None or (paradigm and paradigm.analysis.preprocess.reference)
    if signal and signal.unreferenced and not has_reference:
        options = replace(options, reference=_declared_reference(signal))
    later = read_questions(options.questions, options.regions)
    paradigm = paradigm and with_questions(paradigm, later)
    analysis = apply_options(options, paradigm)
    if not paradigm and later.questions and not options.plain:
        outline = with_questions(outline or _outline_by_names(options, later, analysis), later)
        analysis = outline.analysis
    plan = AnalysisPlan(options, session, paradigm, analysis, outline=outline)
    _refuse_windows_beyond_epochs(plan)
    return plan


def plan_for(inputs: Inputs, options: Options) -> AnalysisPlan:
    if any(map(sends_responses, inputs.markers)):
        options = replace(options, responses=[*options.responses, RESPONSE])
    return make_plan(options, inputs.session, inputs.signal, inputs.provenance)
