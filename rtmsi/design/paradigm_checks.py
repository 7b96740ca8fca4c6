"""Whether a paradigm's tables fit each other. Each problem is a ValueError that starts with its key."""

from typing import TYPE_CHECKING

from rtmsi.design.analysis import window_problem
from rtmsi.errors import choices

if TYPE_CHECKING:
    from rtmsi.design.paradigm import Paradigm


def check_paradigm(paradigm: "Paradigm") -> None:
    _conditions_are_whole(paradigm)
    _blocks_are_filled(paradigm)
    _steady_state_is_computable(paradigm)
    _contrasts_name_conditions(paradigm)
    _stopping_has_a_verdict(paradigm)


def _conditions_are_whole(paradigm: "Paradigm") -> None:
    codes: dict[int, str] = {}
    for name, spec in paradigm.conditions.items():
        key = f"conditions.{name}"
        for stimulus in spec.stimuli:
            if stimulus not in paradigm.stimuli:
                hint = choices(stimulus, paradigm.stimuli)
                raise ValueError(f"{key}.stimuli: there is no stimulus '{stimulus}'. {hint}")
            if spec.stimuli.count(stimulus) > 1:
                raise ValueError(f"{key}.stimuli: name '{stimulus}' once; its pulses key repeats it")
        for stimulus in spec.delays.keys() - set(spec.stimuli):
            hint = choices(stimulus, spec.stimuli)
            raise ValueError(f"{key}.delays: '{stimulus}' is not in this condition. {hint}")
        if spec.stimuli and min(part.delay for part in paradigm.parts(name)) > 0:
            raise ValueError(f"{key}.delays: delays count from the first stimulus, so leave that one at 0")
        if (other := codes.setdefault(paradigm.trigger(name), name)) != name:
            raise ValueError(f"{key}.trigger: {other} has code {paradigm.trigger(name)} too. Choose another")
        if paradigm.schedule.soa and paradigm.schedule.soa[0] < paradigm.length(name):
            raise ValueError(f"schedule.soa: must be at least the {paradigm.length(name):g} s of {name}")


def _blocks_are_filled(paradigm: "Paradigm") -> None:
    blocks, counts = paradigm.schedule.blocks, [c.trials for c in paradigm.conditions.values()]
    blocked = paradigm.schedule.order == "blocked"
    if blocked and blocks % len(counts):
        raise ValueError(f"schedule.blocks: with one condition a block, use a multiple of {len(counts)}")
    most = min(counts) * len(counts) if blocked else sum(counts)
    if blocks > most:
        raise ValueError(f"schedule.blocks: there are trials for at most {most} blocks; found {blocks}")


def _steady_state_is_computable(paradigm: "Paradigm") -> None:
    spec, key = paradigm.steady_state, "analysis.steady_state"
    if spec is None:
        return
    if not spec.frequencies:
        raise ValueError(f"{key}: no stimulus is modulated. Add frequencies = [...]")
    for name in spec.conditions:
        if name not in paradigm.conditions:
            raise ValueError(f"{key}.conditions: there is no '{name}'. {choices(name, paradigm.conditions)}")
    if problem := window_problem(spec.window, min(spec.frequencies)):
        raise ValueError(f"{key}.window: {problem}")


def _contrasts_name_conditions(paradigm: "Paradigm") -> None:
    if not paradigm.analysis.contrasts:
        return
    for contrast, weights in paradigm.analysis.contrasts.weights.items():
        key = f"analysis.contrasts.weights.{contrast}"
        if not weights:
            raise ValueError(f"{key}: give some conditions a weight, like {{ rare = 1, frequent = -1 }}")
        for name in weights:
            if name not in paradigm.conditions:
                raise ValueError(f"{key}: there is no condition '{name}'. {choices(name, paradigm.conditions)}")


def _stopping_has_a_verdict(paradigm: "Paradigm") -> None:
    verdicts, spec = paradigm.stopping.verdicts if paradigm.stopping else set(), paradigm.steady_state
    if "violated" in verdicts and not paradigm.pairs:
        raise ValueError('stopping.on: "violated" needs a redundant pair and its parts, with respond = true')
    for verdict in sorted(verdicts - {"violated"}):
        if not spec:
            raise ValueError(f'stopping.on: "{verdict}" needs an [analysis.steady_state] table')
        if verdict == "absent" and not spec.smallest_amplitude:
            raise ValueError('stopping.on: "absent" needs analysis.steady_state.smallest_amplitude')
        if (
            verdict == "present"
            and len({frozenset(paradigm.modulation_frequencies(name)) for name in spec.conditions}) < 2
        ):
            raise ValueError(
                'stopping.on: "present" needs a control: a condition that is not modulated at the same frequency. '
                "If there is one, name it in analysis.steady_state.conditions"
            )
