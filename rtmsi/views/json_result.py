"""The JSON result. Keys may be added; none is ever renamed or dropped."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Findings, Snapshot
from rtmsi.engine.steady import SteadyState
from rtmsi.engine.trials.answers import Behaviour, quantiles_of
from rtmsi.stats import race_bounds
from rtmsi.stats.race import excess
from rtmsi.stats.reaction_times import STEPS, percentiles, violation_area
from rtmsi.stats.sequential import EProcess
from rtmsi.study.common import Study
from rtmsi.study.person import Person

FORMAT = 1
Json = dict[str, Any]


def plain(value: Any) -> Any:
    """Strict JSON: Python's own types, and null for what is undefined."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _document(**parts: Any) -> Json:
    empty: Json = {
        "trials": {},
        "ssr": [],
        "steady_state": [],
        "race": [],
        "additive": [],
        "behaviour": [],
        "inequalities": [],
    }
    return dict(plain({"format": FORMAT, **empty, "warnings": [], **parts}))


def result(snapshot: Snapshot, study: Study | None = None, blind: bool = False, alerts: Sequence[Alert] = ()) -> Json:
    findings = snapshot.findings
    parts: Json = {
        "trials": trial_counts(findings),
        "warnings": [alert_row(alert) for alert in [*alerts, *snapshot.raised, *(() if blind else findings.doubts)]],
        "quality": _quality(snapshot),
        "timing": timing(snapshot),
        "notes": [action._asdict() for action in snapshot.actions],
        "stopped_early": snapshot.progress.stopped_early,
    }
    if not blind:
        parts["ssr"] = list(ssr_rows(findings))
        parts["steady_state"] = list(verdict_rows(findings))
        parts["race"] = list(race_rows(findings.behaviour))
        parts["behaviour"] = list(behaviour_rows(findings.behaviour))
        parts["inequalities"] = list(inequality_rows(findings.behaviour))
        parts |= study.rows if study else {}
    return _document(**parts, blind=blind)


def running_result(snapshot: Snapshot, blind: bool) -> Json:
    """The verdicts alone, which is small enough to send after every trial."""
    findings = snapshot.findings
    effects = (
        {} if blind else {"steady_state": list(verdict_rows(findings)), "race": list(race_rows(findings.behaviour))}
    )
    alerts = [alert_row(alert) for alert in snapshot.active]
    return dict(plain({"format": FORMAT, "trials": trial_counts(findings), **effects, "warnings": alerts}))


def table_result(people: Sequence[Behaviour], warnings: Sequence[Alert]) -> Json:
    trials: Json = {}
    for person in people:
        for name, rts in person.rts.items():
            seen = trials.get(name, {}).get("seen", 0) + len(rts)
            trials[name] = {"seen": seen, "kept": seen, "rejected": {}}
    return _document(
        trials=trials,
        race=[row for person in people for row in race_rows(person)],
        inequalities=[row for person in people for row in inequality_rows(person)],
        behaviour=[row for person in people for row in behaviour_rows(person)],
        warnings=[alert_row(alert) for alert in warnings],
    )


def group_result(people: Sequence[Person], study: Study, warnings: Sequence[Alert]) -> Json:
    races = [row for person in people for row in person.rows["race"]]
    subjects = [person.behaviour.subject for person in people]
    return _document(subjects=subjects, race=races, group=study.rows, warnings=[alert_row(alert) for alert in warnings])


def trial_counts(findings: Findings) -> Json:
    return {
        name: {
            "seen": tally.total(),
            "kept": tally[None],
            "rejected": {reason: count for reason, count in tally.items() if reason},
        }
        for name, tally in findings.tallies.items()
    }


def alert_row(alert: Alert) -> Json:
    return {"code": alert.code, "channel": alert.channel, "message": alert.message}


def _verdict(evidence: EProcess, word: str) -> Json:
    return {
        word: bool(evidence.decided),
        f"{word}_at": int(evidence.decided_at) or None,
        "log10_evidence": float(evidence.log_evidence) / math.log(10),
    }


def ssr_rows(findings: Findings) -> Iterator[Json]:
    if not findings.layout:
        return
    channels = list(zip(findings.layout.names, findings.layout.units, strict=True))
    for condition in filter(findings.plan.is_steady, findings.tallies):
        # With no kept trial the rows still stand, with nothing in them.
        state = findings.steady.get(condition) or SteadyState(findings.bins, 0.0)
        amplitude = np.abs(state.f_ratio.mean)
        columns = {
            "f_ratio": state.f_ratio.value,
            "f_p": state.f_ratio.p,
            "t2circ": state.t2circ.value,
            "t2circ_p": state.t2circ.p,
            "amplitude": amplitude,
            "power_db": 20 * np.log10(np.where(amplitude > 0, amplitude, np.nan)),
            "phase_concentration": state.phase.value,
            "rayleigh_p": state.phase.rayleigh_p,
            "phase_deg": np.degrees(state.phase.direction),
            "phase_ci_deg": np.degrees(state.phase.direction_ci),
            "power_ratio": state.power.value,
            "log10_evidence": state.evidence.log_evidence / math.log(10),
            "detected": state.evidence.detected,
            "detected_at": np.where(state.evidence.detected, state.evidence.decided_at, None),  # type: ignore[call-overload]
        }
        shape = (len(channels), len(state.bins))
        lists = {key: np.broadcast_to(values, shape).tolist() for key, values in columns.items()}
        for row, (channel, unit) in enumerate(channels):
            for column, item in enumerate(state.bins):
                yield {
                    "condition": condition,
                    "channel": channel,
                    "frequency": item.frequency,
                    "harmonic": item.harmonic,
                    "n": state.n,
                    "unit": unit,
                    **{key: values[row][column] for key, values in lists.items()},
                }


def verdict_rows(findings: Findings) -> Iterator[Json]:
    """One verdict for each condition and stimulus frequency, over all channels and harmonics."""
    for condition in findings.tallies:
        if findings.layout and (state := findings.steady.get(condition)):
            for column, item in enumerate(state.bins):
                if item.harmonic == 1:
                    row = int(np.argmax(state.evidence.log_evidence[:, column]))
                    yield {
                        "condition": condition,
                        "frequency": item.frequency,
                        "driven": item.fundamental in findings.plan.driven(condition),
                        "n": state.n,
                        **_verdict(state.pooled[item.fundamental], "detected"),
                        "best_channel": findings.layout.names[row],
                        "f_ratio": float(state.f_ratio.value[row, column]),
                        "phase_concentration": float(state.phase.value[row, column]),
                    }


def _mean_ms(person: Behaviour, condition: str) -> float:
    rts = person.valid(condition)
    return 1000 * float(rts.mean()) if len(rts) else math.nan


def race_rows(person: Behaviour) -> Iterator[Json]:
    for race in person.races:
        names = (*race.pair.singles, race.pair.redundant)
        first, second, redundant = (1000 * rts for rts in person.samples(race.pair))
        bounds, means = race_bounds(first, second, redundant), {name: _mean_ms(person, name) for name in names}
        curves = {name: percentiles(ms) for name, ms in zip(names, (first, second, redundant), strict=True)}
        others = {name: tuple(other for other in race.pair.singles if other != name) for name in names}
        yield {
            "subject": person.subject,
            "redundant": race.pair.redundant,
            "singles": race.pair.singles,
            "n": {name: len(person.rts[name]) for name in names},
            "mean_rt_ms": means,
            "gain_ms": np.min(np.add([means[name] for name in names[:2]], np.multiply(race.pair.delays, 1000)))
            - means[names[2]],
            "violation_area_ms": violation_area(first, second, redundant),
            "switch_cost_ms": {name: 1000 * person.switch_cost(name, others[name]) for name in names},
            "percentiles_ms": {"at": STEPS, "bound": percentiles(first, second), "conditions": curves},
            "max_violation": np.max(bounds.redundant - bounds.miller, initial=0.0),
            "max_over_independent": np.max(bounds.redundant - bounds.independent, initial=0.0),
            "max_under_grice": np.max(bounds.grice - bounds.redundant, initial=0.0),
            **_verdict(race.evidence, "violated"),
        }


def inequality_rows(person: Behaviour) -> Iterator[Json]:
    for item, evidence in person.inequalities.items():
        faster, slower = person.sides(item)
        pooled = np.sort(np.concatenate([*faster, *slower]))
        times = pooled[: math.ceil(len(pooled) * quantiles_of(item)[-1])]
        yield {
            "subject": person.subject,
            "name": item.name,
            "inequality": str(item),
            "n": evidence.n,
            "max_violation": np.max(excess(faster, slower, times[np.isfinite(times)]), initial=0.0),
            **_verdict(evidence, "violated"),
        }


def behaviour_rows(person: Behaviour) -> Iterator[Json]:
    for name in sorted(person.rts, key=lambda name: (len(name), name)):
        rts = person.valid(name)
        yield {
            "subject": person.subject,
            "condition": name,
            **person.counts(name),
            "mean_rt_ms": _mean_ms(person, name),
            "median_rt_ms": 1000 * np.median(rts) if len(rts) else None,
        }


def _quality(snapshot: Snapshot) -> Json | None:
    if not (signal := snapshot.signal):
        return None
    return {
        "stream": signal.layout.stream.name,
        "seconds": signal.seconds,
        "nominal_sfreq": signal.layout.stream.sfreq,
        "sfreq": signal.sfreq,
        "losses": [{"time": time, "samples": lost} for time, lost in signal.losses],
        "marked_bad": snapshot.marked_bad,
        "channels": [
            {"channel": name, "status": status, "bad_share": share}
            for name, status, share in zip(signal.layout.names, signal.status, signal.bad_share, strict=True)
        ],
    }


def _spread_ms(seconds: Sequence[float]) -> Json | None:
    if not seconds:
        return None
    values = 1000 * np.array(seconds)
    return {"n": len(values), "median": np.median(values), "sd": values.std(), "worst": max(values, key=abs)}


def timing(snapshot: Snapshot) -> Json:
    records = [trial.record for trial in snapshot.findings.trials if trial.record]
    return {
        "flips": snapshot.frames.flips,
        "late_flips": snapshot.frames.late,
        "late_trials": sum(any(flag != "interrupted" for flag in record.flags) for record in records),
        "onset_error_ms": _spread_ms([record.onset - record.scheduled for record in records]),
        "trigger_delay_ms": _spread_ms(snapshot.trigger_delays),
        "missing_triggers": snapshot.missing_triggers,
    }
