"""A methods paragraph with the parameters that were really used."""

from collections.abc import Iterator
from importlib import metadata

from rtmsi.analyses import ANALYSES
from rtmsi.design.paradigm.analysis import AnalysisTables
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.schedule.blocks import block_names
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.tables import level_in_words, span_ms
from rtmsi.streams.protocol import Session
from rtmsi.views.monitor_state import MonitorState


def _design(paradigm: Paradigm, session: Session) -> Iterator[str]:
    schedule, calibration = paradigm.schedule, session.calibration
    blocks = block_names(paradigm)
    interval = "–".join(f"{seconds * 1000:g}" for seconds in dict.fromkeys(schedule.interval))
    yield "The participant and the amplifier were simulated." if session.simulated else ""
    yield (
        f"Conditions {', '.join(paradigm.conditions)} were scheduled in {schedule.order} order in "
        f"{len(blocks)} block{'s' * (len(blocks) > 1)} (seed {session.seed}), with an "
        f"{'inter-stimulus interval' if schedule.isi else 'onset asynchrony'} of {interval} ms."
    )
    for name, factor in paradigm.factors.items():
        levels = ", ".join(level_in_words(level, factor.unit) for level in factor.levels)
        yield f"The factor {name} had the levels {levels}."
    if paradigm.blocks or schedule.counterbalance:
        yield f"The blocks were {', '.join(blocks)}{', counterbalanced over participants' * schedule.counterbalance}."
    yield f"No two trials of {', '.join(schedule.never_twice)} were adjacent." if schedule.never_twice else ""
    yield f"No condition came over {schedule.longest_run} times in a row." if schedule.longest_run else ""
    adjusted = {own for name in paradigm.staircases for own in paradigm.stimuli_of_staircase(name)}
    described = (stimulus.describe(name in adjusted) for name, stimulus in paradigm.used.items())
    yield f"Stimuli: {'; '.join(dict.fromkeys(described))}."
    lags = [f"{output} {lag.lag_ms:g} ms" for output, lag in calibration.lags.items() if output in paradigm.outputs]
    yield (
        f"Onsets were corrected for measured lags ({', '.join(lags)})." if lags else "Hardware lags were not measured."
    )
    yield "Sound levels were not calibrated." if "sound" in paradigm.outputs and not calibration.level else ""


def _preparation(analysis: AnalysisTables, layout: Layout, rejects: bool) -> Iterator[str]:
    """A rule that had no channel to work on is not named."""
    spec, rules = analysis.preprocess, analysis.reject
    has_eeg, has_eog = "eeg" in layout.kinds, len(layout.columns("eog")) > 0
    has_electrodes = has_eeg or "ieeg" in layout.kinds
    has_meg_references = len(layout.columns("ref")) > 0 and bool({"mag", "grad"} & set(layout.kinds))
    limits = {
        "a 200 ms SD": has_eeg and rules.moving_sd_uv,
        "an EOG swing": has_eog and rules.eog_uv,
        "a 200 ms EOG SD": has_eog and rules.eog_moving_sd_uv,
    }
    if rejects:
        yield from (f"So were epochs with {name} over {uv:g} µV." for name, uv in limits.items() if uv)
        yield f"Rejection looked at {span_ms(rules.window)}." if rules.window else ""
        yield f"A channel was left out of a trial above |z| = {rules.z:g}." if rules.z else ""
    uses_pca = has_meg_references and spec.reference_shifts is not None
    reference = spec.reference if isinstance(spec.reference, str) else ", ".join(spec.reference)
    steps = {
        f"time-shift PCA on the reference sensors (±{spec.reference_shifts} samples)": uses_pca,
        f"re-referencing ({reference})": has_electrodes and reference,
        "a linear detrend": spec.detrend,
        "removal of mains and two harmonics": spec.remove_line,
        f"a two-pass Butterworth high-pass at {spec.highpass} Hz (order {spec.order})": spec.highpass,
        f"a two-pass Butterworth low-pass at {spec.lowpass} Hz (order {spec.order})": spec.lowpass,
    }
    yield f"Preprocessing: {'; '.join(used)}." if (used := [text for text, on in steps.items() if on]) else ""
    yield f"The ERP baseline was {span_ms(analysis.rest)}."


def _signal(snapshot: Snapshot) -> Iterator[str]:
    totals, signal = snapshot.totals, snapshot.signal
    plan = totals.plan
    if signal:
        reject, kinds = plan.analysis.reject, set(signal.layout.kinds)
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
        if channels := dict.fromkeys(sensor.channel for sensor in plan.onset_sensors):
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
        yield from _preparation(plan.analysis, signal.layout, plan.options.reject)
        kept = sum(not trial.rejected for trial in totals.trials)
        yield f"{kept} of {len(totals.trials)} trials were kept."
        yield f"Channels marked bad: {', '.join(snapshot.marked_bad)}." if snapshot.marked_bad else ""


def software() -> str:
    return f"Data were analysed with rtmsi {metadata.version('rtmsi')}."


def methods(state: MonitorState) -> str:
    session = state.snapshot.totals.plan.session
    sentences = [*(_design(session.paradigm, session) if session else ()), *_signal(state.snapshot)]
    if not state.run.blind:
        sentences += [sentence for analysis in ANALYSES for sentence in analysis.methods(state.results)]
        if (asked := len(state.conclusions.questions)) > 1:
            sentences.append(f"Conclusions were corrected by Holm's method over {asked} primary questions.")
    return " ".join(filter(None, [*sentences, software()]))
