"""The steady state in the terminal, on the page and in the report."""

import math
from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Slot, Suggestion, as_panel, on_any_channel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.steady_state import panels
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words, plan_terms
from rtmsi.analyses.steady_state.result import detections
from rtmsi.analyses.steady_state.running import SteadyStates, driven_frequencies, sums_by_condition
from rtmsi.analyses.steady_state.wording import state_in_words
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import answering, first_figures
from rtmsi.figures.tables import Table, number
from rtmsi.figures.verdict_words import NO_VERDICT_NOTE, reasons_note

VIEW = "Steady state"


def verdict_table(results: Results, brief: bool = False) -> Table:
    found = detections(results.totals)
    rows = []
    for row in found:
        kinds = [f"intermodulation {row.intermodulation}"] * bool(row.intermodulation) + ["control"] * (not row.driven)
        hz = f"{row.frequency:g} ({', '.join(kinds)})" if kinds else f"{row.frequency:g}"
        details = [str(row.n), row.best_channel, number(row.f_ratio, 1), number(row.phase_concentration, 2)]
        rows.append([row.condition, hz, *([] if brief else details), state_in_words(row)])
    reasons = reasons_note(row.reason for row in found)
    if brief:
        return Table("Steady state", ("Condition", "Frequency (Hz)", "Sequential verdict"), rows, reasons)
    note = f"Verdicts cover all channels. The F ratio and phase concentration are the best channel's. {NO_VERDICT_NOTE}"
    header = (
        "Condition",
        "Frequency (Hz)",
        "Trials",
        "Best channel",
        "F ratio",
        "Phase concentration",
        "Sequential verdict",
    )
    return Table("Steady state", header, rows, f"{note} {reasons}".strip())


def summary(results: Results) -> list[Table]:
    return [verdict_table(results)]


def strongest_response(results: Results, choice: Choice) -> Suggestion | None:
    """Unless a frequency is chosen, only those that drive a condition count."""
    candidates = []
    names = results.totals.layout.names if results.totals.layout else []
    loose = {
        (row.condition, row.frequency): row for row in detections(results.totals) if row.present and not row.detected
    }
    for name, sums in sums_by_condition(results.totals).items():
        if choice.condition not in (None, name):
            continue
        driven = driven_frequencies(results.totals.plan, name)
        for column, item in enumerate(sums.bins):
            if column == choice.frequency or (choice.frequency is None and item.frequency in driven):
                evidence = sums.evidence.log_evidence[:, column]
                channel = int(np.argmax(evidence)) if choice.channel is None else choice.channel
                strength = float(evidence[channel])
                row = loose.get((name, item.frequency))
                if row:  # its phase is no guide to where it is
                    strength = math.log(10) * (row.present_log10_evidence or 0)
                    channel = names.index(row.best_channel) if choice.channel is None else channel
                candidates.append((strength, Choice(name, channel, column)))
    return Suggestion(max(candidates)[1]) if candidates else None


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    return strongest_response(results, choice) if view in (OVERVIEW, VIEW) else None


def page(results: Results) -> PagePart:
    states = results.totals.state(SteadyStates)
    if not states:
        return PagePart()
    drawers = (panels.spectrum, panels.phases, panels.pattern, panels.f_history, panels.evidence, panels.one_look_tests)
    slots = [
        Slot(OVERVIEW, 0, panels.spectrum),
        Slot(OVERVIEW, 1, panels.phases),
        Slot(OVERVIEW, 2, panels.evidence, role="filler"),
        Slot(OVERVIEW, 3, as_panel(lambda results: verdict_table(results, brief=True))),
        *(Slot(VIEW, cell, panel) for cell, panel in enumerate(drawers)),
    ]
    return PagePart(slots, [item.frequency for item in states.bins], _strongest)


def report(results: Results, select: Select) -> Sections:
    states = results.totals.state(SteadyStates)
    if not states:
        return {}
    columns = {item.frequency: column for column, item in enumerate(states.bins) if item.harmonic == 1}
    responses = []
    for row in detections(results.totals):
        if row.driven:
            selection = select(VIEW, Choice(row.condition, frequency=columns[row.frequency]))
            spectrum = on_any_channel(results, panels.spectrum, selection) | {"large": False}
            responses.append(answering(spectrum, f"steady_state:{row.condition}:{row.frequency:g}"))
            responses += [panel(results, selection) for panel in (panels.phases, panels.pattern)]
    best = select(VIEW, Choice())
    growth = [panels.evidence(results, best._replace(frequency=column)) for column in columns.values()]
    return {"Steady state": [verdict_table(results), *first_figures(responses), *growth]}


def methods(results: Results) -> Iterator[str]:
    states = results.totals.state(SteadyStates)
    if states:
        start, stop = states.spec.window
        yield (
            f"Fourier coefficients at {', '.join(f'{item.frequency:g}' for item in states.bins)} Hz were taken over "
            f"whole cycles within {start:g}–{stop:g} s, after a linear detrend and with no taper, "
            "and compared with three bins on each side. A response counted as detected once an e-process on the "
            "trials' phases, averaged over harmonics and over real and noise-whitened channels, "
            "reached 20 (α = 0.05 at any number of looks; Ramdas et al., 2023) "
            "while the channel with the most evidence had a spectral peak "
            "(F ≥ 5, or up to 10 where those bins were locked too)."
        )
        if states.parts:
            yield f"That e-process took each window in {len(states.parts.starts)} parts."
        terms = [f"{item.frequency:g} Hz ({item.term})" for item in states.bins if item.term]
        if terms:
            yield f"Of these, {', '.join(terms)} were intermodulation terms."
        if any(presence.is_tested for presence in states.presence.values()):
            yield (
                "It counted as present once an e-process that compares each trial's power, over that of the "
                "neighbours, with nearby control trials reached 20."
            )
        limit = states.spec.smallest_amplitude
        if limit:
            unit = results.totals.layout.units[0] if results.totals.layout else ""
            yield (
                f"It counted as absent once every channel's 95% confidence sequence lay under {limit:g} {unit}, "
                "and so did an upper bound from the power of single trials."
            )
        if states.spec.sham:
            yield f"Where the sham condition {states.spec.sham} showed a response, one had to differ from that."
        skipped = sum(sums.overlapping for sums in states.conditions.values())
        if skipped:
            yield f"{skipped} trials were skipped because their windows overlapped an earlier one."


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    spec = plan.analysis.steady_state
    if spec:
        terms, left_out = plan_terms(plan, spec, math.inf)
        frequencies = [frequency_in_words(*item) for item in (dict.fromkeys(spec.frequencies, "") | terms).items()]
        yield CheckLine("Steady state", f"at {', '.join(frequencies)}")
        if left_out:
            yield CheckLine("Intermodulation", left_out, will_run=False)
    elif plan.paradigm and any(map(plan.paradigm.modulation_frequencies, plan.conditions)):
        yield CheckLine("Steady state", "a stimulus has a rate, but there is no [analysis.steady_state].", False)
