"""The steady state in the terminal, on the page and in the report."""

import math
from collections.abc import Iterator

from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Slot, Suggestion, as_panel, on_any_channel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.steady_state import panels
from rtmsi.analyses.steady_state.detection import detections
from rtmsi.analyses.steady_state.driving import driven_frequencies
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words, plan_terms
from rtmsi.analyses.steady_state.result import Detection
from rtmsi.analyses.steady_state.running import SteadyStates, sums_by_condition
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analyses.steady_state.wording import state_in_words
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import Panel, answering, first_figures
from rtmsi.figures.tables import Table, number
from rtmsi.figures.verdict_words import NO_VERDICT_NOTE, reasons_note

VIEW = "Steady state"
SENSORS_VIEW = "Sensors"  # The analyses of additivity and of sensor groups share it.


def _frequency_cell(row: Detection) -> str:
    remarks = []
    if row.intermodulation:
        remarks.append(f"intermodulation {row.intermodulation}")
    if not row.driven:
        remarks.append("control")
    if not remarks:
        return f"{row.frequency:g}"
    return f"{row.frequency:g} ({', '.join(remarks)})"


def brief_verdict_table(results: Results) -> Table:
    rows = detections(results.totals)
    cells = [[row.condition, _frequency_cell(row), state_in_words(row)] for row in rows]
    header = ("Condition", "Frequency (Hz)", "Sequential verdict")
    return Table("Steady state", header, cells, reasons_note(row.reason for row in rows))


def verdict_table(results: Results) -> Table:
    rows = detections(results.totals)
    cells = []
    for row in rows:
        statistics = [number(row.f_ratio, 1), number(row.phase_concentration, 2)]
        cells.append(
            [row.condition, _frequency_cell(row), str(row.n), row.best_channel, *statistics, state_in_words(row)]
        )
    header = (
        "Condition",
        "Frequency (Hz)",
        "Trials",
        "Best channel",
        "F ratio",
        "Phase concentration",
        "Sequential verdict",
    )
    note = f"Verdicts cover all channels. The F ratio and phase concentration are the best channel's. {NO_VERDICT_NOTE}"
    reasons = reasons_note(row.reason for row in rows)
    return Table("Steady state", header, cells, f"{note} {reasons}".strip())


def summary(results: Results) -> list[Table]:
    return [verdict_table(results)]


def _open_columns(plan: AnalysisPlan, condition: str, sums: ConditionSums, choice: Choice) -> list[int]:
    """Return the chosen frequency's column, or with no choice those of the frequencies that the condition drives."""
    if choice.frequency is not None:
        return [choice.frequency] if choice.frequency < len(sums.bins) else []
    driven = driven_frequencies(plan, condition)
    return [column for column, fourier_bin in enumerate(sums.bins) if fourier_bin.frequency in driven]


def strongest_response(results: Results, choice: Choice) -> Suggestion | None:
    """Return the condition, channel and frequency with the most evidence, among those that the choice leaves open."""
    totals = results.totals
    if not totals.layout:
        return None
    not_locked = {}
    for row in detections(totals):
        if row.present and not row.detected:
            not_locked[row.condition, row.frequency] = row

    candidates = []
    for condition, sums in sums_by_condition(totals).items():
        if choice.condition is not None and choice.condition != condition:
            continue
        for column in _open_columns(totals.plan, condition, sums, choice):
            channel = choice.channel
            detection = not_locked.get((condition, sums.bins[column].frequency))
            if detection:  # Its phase is no guide to where it is, so its power is used.
                if channel is None:
                    channel = totals.layout.names.index(detection.best_channel)
                log_evidence = math.log(10) * (detection.present_log10_evidence or 0)
            else:
                if channel is None:
                    channel = sums.most_locked_channel(column)
                log_evidence = float(sums.evidence.log_evidence[channel, column])
            candidates.append((log_evidence, Choice(condition, channel, column)))
    if not candidates:
        return None
    _, strongest = max(candidates)
    return Suggestion(strongest)


def _strongest_in_view(results: Results, view: str, choice: Choice) -> Suggestion | None:
    return strongest_response(results, choice) if view in (OVERVIEW, VIEW) else None


def page(results: Results) -> PagePart:
    states = results.totals.state(SteadyStates)
    if not states:
        return PagePart()
    slots = [
        Slot(OVERVIEW, 0, panels.spectrum),
        Slot(OVERVIEW, 1, panels.phases),
        Slot(OVERVIEW, 2, panels.evidence, role="filler"),
        Slot(OVERVIEW, 3, as_panel(brief_verdict_table)),
        Slot(VIEW, 0, panels.spectrum),
        Slot(VIEW, 1, panels.phases),
        Slot(VIEW, 2, panels.pattern),
        Slot(VIEW, 3, panels.f_history),
        Slot(VIEW, 4, panels.evidence),
        Slot(VIEW, 5, panels.fixed_sample_tests),
    ]
    frequencies = [fourier_bin.frequency for fourier_bin in states.bins]
    return PagePart(slots, frequencies, _strongest_in_view)


def _response_figures(results: Results, select: Select, row: Detection, column: int) -> list[Panel]:
    selection = select(VIEW, Choice(row.condition, frequency=column))
    spectrum = on_any_channel(results, panels.spectrum, selection) | {"large": False}
    return [
        answering(spectrum, f"steady_state:{row.condition}:{row.frequency:g}"),
        panels.phases(results, selection),
        panels.pattern(results, selection),
    ]


def report(results: Results, select: Select) -> Sections:
    states = results.totals.state(SteadyStates)
    if not states:
        return {}
    column_of = {states.bins[column].frequency: column for column in states.fundamental_columns}
    response_figures = []
    for row in detections(results.totals):
        if row.driven:
            response_figures += _response_figures(results, select, row, column_of[row.frequency])

    strongest = select(VIEW, Choice())
    evidence_figures = []
    for column in column_of.values():
        evidence_figures.append(panels.evidence(results, strongest._replace(frequency=column)))
    return {"Steady state": [verdict_table(results), *first_figures(response_figures), *evidence_figures]}


def methods(results: Results) -> Iterator[str]:
    states = results.totals.state(SteadyStates)
    if not states:
        return
    start, stop = states.spec.window
    frequencies = ", ".join(f"{fourier_bin.frequency:g}" for fourier_bin in states.bins)
    yield (
        f"Fourier coefficients at {frequencies} Hz were taken over "
        f"whole cycles within {start:g}–{stop:g} s, after a linear detrend and with no taper, "
        "and compared with three bins on each side."
    )
    if states.parts:
        yield f"The evidence for a response took each window in {len(states.parts.starts)} parts."
    terms = [f"{fourier_bin.frequency:g} Hz ({fourier_bin.term})" for fourier_bin in states.bins if fourier_bin.term]
    if terms:
        yield f"Of these, {', '.join(terms)} were intermodulation terms."
    limit = states.spec.smallest_amplitude
    if limit:
        unit = results.totals.layout.units[0] if results.totals.layout else ""
        yield (
            f"A response counted as absent once every channel's 95% confidence sequence lay under {limit:g} {unit}, "
            "and so did an upper bound from the power of single trials."
        )
    if states.spec.sham:
        yield f"Where the sham condition {states.spec.sham} showed a response, one had to differ from that."
    skipped = sum(sums.overlapping for sums in states.conditions.values())
    if skipped:
        yield f"{skipped} trials were skipped because their windows overlapped an earlier one."


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    spec = plan.analysis.steady_state
    if not spec:
        paradigm = plan.paradigm
        if paradigm and any(paradigm.modulation_frequencies(name) for name in plan.conditions):
            detail = "a stimulus has a rate, but there is no [analysis.steady_state]."
            yield CheckLine("Steady state", detail, will_run=False)
        return

    terms, left_out = plan_terms(plan, spec, nyquist=math.inf)  # The sampling rate is not known before the run.
    term_names = dict.fromkeys(spec.frequencies, "") | terms
    frequencies = [frequency_in_words(hz, term) for hz, term in term_names.items()]
    yield CheckLine("Steady state", f"at {', '.join(frequencies)}")
    if left_out:
        yield CheckLine("Intermodulation", left_out, will_run=False)
