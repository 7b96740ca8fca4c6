"""A methods paragraph with the parameters that were really used."""

from collections.abc import Iterator
from importlib import metadata

from rtmsi.analyses import analyses_of
from rtmsi.cleaning.interpolation import FEWEST_CHANNELS, SPARED_SHARE
from rtmsi.design.paradigm.analysis import Reject
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.blocks import block_names
from rtmsi.design.stimuli.wave import Audible
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.tables import counted, level_in_words, span_ms
from rtmsi.streams.protocol import Session
from rtmsi.views.monitor_state import MonitorState


def _in_ms(times: tuple[float, float]) -> str:
    return " to ".join(f"{seconds * 1000:g}" for seconds in dict.fromkeys(times)) + " ms"


def _timelines(paradigm: Paradigm) -> Iterator[str]:
    def written(stimulus: str) -> str:
        return paradigm.stimuli[stimulus].base or stimulus

    sentences = []
    for name, spec in paradigm.conditions.items():
        zero = spec.zero_stimulus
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


def _design(paradigm: Paradigm, session: Session) -> Iterator[str]:
    schedule = paradigm.schedule
    blocks = block_names(paradigm)
    interval = "–".join(f"{seconds * 1000:g}" for seconds in dict.fromkeys(schedule.interval))
    if session.simulated:
        yield "The participant and the amplifier were simulated."
    yield (
        f"Conditions {', '.join(paradigm.conditions)} were scheduled in {schedule.order} order in "
        f"{counted(len(blocks), 'block')} (seed {session.seed}), with an "
        f"{'inter-stimulus interval' if schedule.isi else 'onset asynchrony'} of {interval} ms."
    )
    for name, factor in paradigm.factors.items():
        levels = ", ".join(level_in_words(level, factor.unit) for level in factor.levels)
        yield f"The factor {name} had the levels {levels}."
    if schedule.is_counterbalanced:
        yield f"The blocks were {', '.join(blocks)}, counterbalanced over participants."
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
    described = (stimulus.describe(name in adjusted) for name, stimulus in (paradigm.presented | paradigm.used).items())
    yield f"Stimuli: {'; '.join(dict.fromkeys(described))}."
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
        yield (
            f"{len(signal.status)} channels were analysed at a measured {signal.sfreq:.2f} Hz, in epochs from "
            f"{tmin * 1000:g} to {tmax * 1000:g} ms."
        )
        channels = dict.fromkeys(sensor.channel for sensor in plan.onset_sensors)
        if channels:
            yield (
                f"Epochs and reaction times were referred to each trial's onset on {', '.join(channels)}, taken where "
                "the sensor passed a third of a step, or a tenth of an oscillation."
            )
        if plan.options.reject:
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
            yield f"Preprocessing: {'; '.join(totals.cleaning.phrases)}."
        yield f"The ERP baseline was {span_ms(plan.analysis.rest)}."
        kept = sum(not trial.rejected for trial in totals.trials)
        yield f"{kept} of {len(totals.trials)} trials were kept."
        if snapshot.marked_bad:
            yield f"Channels marked bad: {', '.join(snapshot.marked_bad)}."


def software() -> str:
    return f"Data were analysed with rtmsi {metadata.version('rtmsi')}."


def methods(state: MonitorState) -> str:
    session = state.snapshot.totals.plan.session
    sentences = [*(_design(session.paradigm, session) if session else ()), *_signal(state.snapshot)]
    if not state.run.blind:
        sentences += [
            sentence
            for analysis in analyses_of(state.snapshot.totals.plan)
            for sentence in analysis.methods(state.results)
        ]
        asked = len(state.conclusions.questions)
        if asked > 1:
            sentences.append(f"Conclusions were corrected by Holm's method over {asked} primary questions.")
    return " ".join(dict.fromkeys(filter(None, [*sentences, software()])))
