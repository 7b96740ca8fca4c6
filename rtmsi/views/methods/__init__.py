"""The methods of one person's run, with the parameters that were really used."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import metadata

from rtmsi.analyses import analyses_of
from rtmsi.analyses.conclusions import Conclusions
from rtmsi.cleaning.interpolation import FEWEST_CHANNELS, SPARED_SHARE
from rtmsi.design.paradigm.analysis import Reject
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.blocks import block_names
from rtmsi.design.stimuli.colors import color_in_words
from rtmsi.design.stimuli.wave import Audible
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.tables import capitalized, counted, level_in_words, span_ms, value_in_words
from rtmsi.streams.protocol import Session
from rtmsi.views.monitor_state import MonitorState

_KINDS = {"eeg": "EEG channels", "ieeg": "intracranial contacts", "mag": "magnetometers", "grad": "gradiometers"}


def _in_ms(times: tuple[float, float]) -> str:
    return " to ".join(f"{seconds * 1000:g}" for seconds in dict.fromkeys(times)) + " ms"


def _timelines(paradigm: Paradigm) -> Iterator[str]:
    def written(stimulus: str) -> str:
        return paradigm.stimuli[stimulus].base or stimulus

    sentences = []
    for name, spec in paradigm.conditions.items():
        zero = spec.zero_stimulus
        fixed = {own: spec.reach(own, zero) for own in spec.stimuli if not spec.varies(own, zero)}
        later = [f"{written(own)} at {_in_ms(reach)}" for own, reach in fixed.items() if reach[0]]
        if later:
            sentences.append(f"In {name}, {written(zero)} came at 0 ms, and {', '.join(later)}.")
        if spec.zero or spec.target or spec.jitter:
            drawn = [
                f"{written(own)} at {_in_ms(spec.reach(own, zero))}" for own in spec.stimuli if spec.varies(own, zero)
            ]
            text = f"In {spec.base or name}, times counted from {written(zero)}"
            text += f", with {', '.join(drawn)} (drawn uniformly)" if drawn else ""
            sentences.append(text + (f", and RTs from {written(spec.target)}." if spec.target else "."))
    yield from dict.fromkeys(sentences)
    for name, block in paradigm.blocks.items():
        if block.duration:
            yield f"The block {name} was a rest of {block.duration:g} s."
        if block.background:
            yield f"All through {name} there was {', '.join(block.background)}."
        if block.isi or block.soa:
            yield f"In {name} the {'interval' if block.isi else 'onset asynchrony'} was {_in_ms(block.interval)}."
    if paradigm.response.ends_trial:
        yield "The interval began with the answer or the timeout, or after any feedback."
    for outcome, names in paradigm.response.feedback.items():
        yield f"The feedback for '{outcome}' was {', '.join(names)}."


def _task(paradigm: Paradigm) -> Iterator[str]:
    response = paradigm.response
    answered = list(dict.fromkeys(spec.base or name for name, spec in paradigm.conditions.items() if spec.respond))
    if not answered:
        yield "No response was asked for."
        return
    if response.pointer:
        how = "pointing with the mouse"
    elif response.keys:
        how = f"choosing between {' and '.join(response.keys)} with a key"
    else:
        how = f"a speeded button {response.event}"
    yield f"Participants answered {', '.join(answered)} by {how}, within {_in_ms(response.window)}."
    if paradigm.instructions:
        yield f"The instructions were: “{' '.join(paradigm.instructions.split())}”"
    if paradigm.schedule.practice:
        yield f"They first practised {counted(paradigm.schedule.practice, 'trial')} of each condition."


def _conditions(paradigm: Paradigm) -> Iterator[str]:
    made_of: dict[str, dict[str, None]] = {}
    counts: dict[str, int] = {}
    for name, spec in paradigm.conditions.items():
        written = " + ".join(paradigm.stimuli[own].base or own for own in spec.stimuli) or "no stimulus"
        made_of.setdefault(spec.base or name, {})[written] = None
        counts[spec.base or name] = counts.get(spec.base or name, 0) + spec.trials
    listed = (f"{name} ({' or '.join(kinds)}; {counted(counts[name], 'trial')})" for name, kinds in made_of.items())
    yield f"The conditions were {', '.join(listed)}."


def _design(paradigm: Paradigm, session: Session) -> Iterator[str]:
    """It says nothing that differs between people who ran the same paradigm."""
    schedule = paradigm.schedule
    blocks = block_names(paradigm)
    interval = "–".join(f"{seconds * 1000:g}" for seconds in dict.fromkeys(schedule.interval))
    yield from _conditions(paradigm)
    yield (
        f"They came in {schedule.order} order in {counted(len(blocks), 'block')}, with an "
        f"{'inter-stimulus interval' if schedule.isi else 'onset asynchrony'} of {interval} ms."
    )
    for name, factor in paradigm.factors.items():
        levels = ", ".join(level_in_words(level, factor.unit) for level in factor.levels)
        yield f"The factor {name} had the levels {levels}."
    if schedule.is_counterbalanced:
        names = paradigm.blocks or dict.fromkeys(sorted(blocks))
        yield f"The blocks were {', '.join(names)}, counterbalanced over participants."
    elif paradigm.blocks:
        yield f"The blocks were {', '.join(blocks)}."
    if schedule.never_twice:
        yield f"No two trials of {', '.join(schedule.never_twice)} were adjacent."
    if schedule.apart:
        yield f"Each trial of {', '.join(schedule.apart.conditions)} followed at least {schedule.apart.by} others."
    if schedule.listed:
        yield f"The list {schedule.list} gave the order of trials."
    yield from _timelines(paradigm)
    if schedule.longest_run:
        yield f"No condition came over {schedule.longest_run} times in a row."
    adjusted = {stimulus for name in paradigm.staircases for stimulus in paradigm.stimuli_of_staircase(name)}
    described = []
    for name, stimulus in (paradigm.presented | paradigm.used).items():
        written, facts = stimulus.base or name, stimulus.describe(name in adjusted)
        described.append(facts if written == stimulus.type else f"{written}, {facts}")
    yield f"Stimuli: {'; '.join(dict.fromkeys(described))}."
    if "screen" in paradigm.outputs:
        screen, display = session.rig.screen, paradigm.display
        cross = f", with a fixation cross of {display.fixation:g}°" if display.fixation else ""
        yield (
            f"PsychoPy (Peirce et al., 2019) drew them on {color_in_words(display.background)}{cross}, on a "
            f"{screen.refresh_hz:g} Hz screen at {screen.distance_cm:g} cm."
        )
    yield from _task(paradigm)
    calibration = session.calibration
    lags = [f"{output} {lag.lag_ms:g} ms" for output, lag in calibration.lags.items() if output in paradigm.outputs]
    if lags:
        yield f"Onsets were corrected for measured lags ({', '.join(lags)})."
    else:
        yield "Hardware lags were not measured."
    if not all(calibration.level_of(own.side) for own in paradigm.used.values() if isinstance(own, Audible)):
        yield "Sound levels were not calibrated."


def _further_limits(rules: Reject, layout: Layout) -> Iterator[str]:
    """A rule that had no channel to work on is not named."""
    limits = {"a 200 ms SD": rules.moving_sd_uv} if "eeg" in layout.kinds else {}
    if len(layout.columns("eog")):
        limits |= {"an EOG swing": rules.eog_uv, "a 200 ms EOG SD": rules.eog_moving_sd_uv}
    yield from (f"So were epochs with {name} over {uv:g} µV." for name, uv in limits.items() if uv)
    if rules.window:
        yield f"Rejection looked at {span_ms(rules.window)}."
    if rules.z:
        yield f"A channel was left out of a trial above |z| = {rules.z:g}."


def _recording(snapshot: Snapshot) -> Iterator[str]:
    layout = snapshot.totals.layout
    if not layout:
        return
    stream = layout.stream
    kinds = " and ".join(f"{count} {_KINDS[kind]}" for kind, count in Counter(layout.kinds).items())
    maker = f" ({stream.manufacturer})" if stream.manufacturer else ""
    yield f"{kinds} were analysed, at {stream.sfreq:g} Hz{maker}."
    if {"eeg", "ieeg"} & set(layout.kinds):
        own = f"was {', '.join(stream.reference)}" if stream.reference else "is not named in the recording"
        kept = "" if snapshot.totals.plan.analysis.preprocess.reference else ", and was kept"
        yield "The signal was recorded with no reference." if stream.unreferenced else f"The reference {own}{kept}."


def _signal(snapshot: Snapshot) -> Iterator[str]:
    totals = snapshot.totals
    signal = snapshot.signal
    plan = totals.plan
    if signal:
        reject = plan.analysis.reject
        kinds = set(signal.layout.kinds)
        limits = {
            "eeg": f"{reject.eeg_uv:g} µV",
            "ieeg": f"{reject.intracranial_uv:g} µV",
            "mag": f"{reject.meg_pt:g} pT",
            "grad": f"{reject.gradiometer_ft_cm:g} fT/cm",
        }
        tmin, tmax = plan.analysis.span()
        yield f"Epochs lasted from {tmin * 1000:g} to {tmax * 1000:g} ms."
        channels = dict.fromkeys(sensor.channel for sensor in plan.onset_sensors)
        if channels:
            yield (
                f"Epochs and reaction times were referred to each trial's onset on {', '.join(channels)}, taken where "
                "the sensor passed a third of a step, or a tenth of an oscillation."
            )
        if plan.rejects_trials:
            yield (
                f"Epochs were rejected above {' or '.join(text for kind, text in limits.items() if kind in kinds)} "
                "peak to peak, measured without trend and mains; a channel that failed four trials in a row stopped "
                "counting until it recovered."
            )
            if len(signal.layout.common):
                yield "The limits were applied after subtracting the median of the electrodes."
            if (
                plan.analysis.preprocess.interpolate
                and totals.cleaning
                and len(totals.cleaning.rows) >= FEWEST_CHANNELS
            ):
                yield f"Where at most {SPARED_SHARE:.0%} of the channels failed, they were left out and the epoch kept."
            yield from _further_limits(reject, signal.layout)
        if totals.cleaning and totals.cleaning.phrases:
            yield f"The steps were: {'; '.join(totals.cleaning.phrases)}."
        if plan.baseline:
            yield f"The ERP baseline was {span_ms(plan.baseline)}."
        else:
            yield "The epochs held nothing before the onset, so no baseline was subtracted."


def software() -> str:
    return f"Data were analysed with rtmsi {metadata.version('rtmsi')}."


@dataclass(frozen=True)
class Described:
    """The parts of one person's methods that a group shares."""

    design: tuple[str, ...] = ()
    recording: tuple[str, ...] = ()
    preprocessing: tuple[str, ...] = ()
    is_simulated: bool = False
    details: Mapping[str, str | float] = field(default_factory=dict)
    listed: tuple[str, ...] = ()  # the details that were chosen from a list. Other text may tell who someone is


def describe(snapshot: Snapshot) -> Described:
    session = snapshot.totals.plan.session
    return Described(
        tuple(dict.fromkeys(_design(session.paradigm, session))) if session else (),
        tuple(_recording(snapshot)),
        tuple(_signal(snapshot)),
        any(origin.simulated for origin in snapshot.origins) or bool(session and session.simulated),
        session.details if session else {},
    )


def correction_sentence(conclusions: Conclusions) -> list[str]:
    asked = len(conclusions.questions)
    if conclusions.is_joint:
        return [
            f"Conclusions were corrected step by step over {asked} primary questions: permutation tests jointly, by "
            "their smallest p in each flip (Westfall & Young, 1993), and any others as by Holm (1979)."
        ]
    return [f"Conclusions were corrected by Holm's (1979) method over {asked} primary questions."] * (asked > 1)


def paragraphs(parts: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """Each sentence once, and no empty paragraph."""
    return {title: text for title, own in parts.items() if (text := " ".join(dict.fromkeys(filter(None, own))))}


def methods(state: MonitorState) -> dict[str, str]:
    """Paragraphs by their titles."""
    snapshot = state.snapshot
    totals = snapshot.totals
    session = totals.plan.session
    known = describe(snapshot)
    person = ["The participant and the amplifier were simulated."] * known.is_simulated
    person += [f"{capitalized(name)}: {value_in_words(value)}." for name, value in known.details.items()]
    person += [f"This was session {session.visit}."] if session and session.visit else []
    recording = list(known.recording)
    cleaning = list(known.preprocessing)
    if snapshot.signal:
        recording.append(f"The measured rate was {snapshot.signal.sfreq:.2f} Hz.")
        cleaning.append(
            f"{sum(not trial.rejected for trial in totals.trials)} of {len(totals.trials)} trials were kept."
        )
        cleaning += [f"Channels marked bad: {', '.join(snapshot.marked_bad)}."] * bool(snapshot.marked_bad)
    tests = []
    if not state.run.blind:
        tests = [sentence for analysis in analyses_of(totals.plan) for sentence in analysis.methods(state.results)]
        tests += correction_sentence(state.conclusions)
    return paragraphs(
        {
            "Participant": person,
            "Stimuli and task": [*known.design, f"The schedule's seed was {session.seed}." if session else ""],
            "Recording": recording,
            "Preprocessing": cleaning,
            "Tests": [*tests, software()],
        }
    )
