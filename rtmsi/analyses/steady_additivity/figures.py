"""A pair's steady response beside the sum of its parts, for a person and for a group."""

from collections.abc import Mapping

from rtmsi.analyses.steady_additivity.result import ChangeOfSize, PairAdditivity, Phasors
from rtmsi.figures.colors import color, faint
from rtmsi.figures.columns import joined_people_figure
from rtmsi.figures.plots import Panel, Trace, axis, figure, line, named, series, with_note

_SUM = "Sum of its parts"


def _arrow(tip: complex, name: str, width: float, **style: object) -> Trace:
    """Return a line from 0, with a dot at its tip."""
    trace = line([0, tip.real], [0, tip.imag], name, color(name), width, **style)
    return trace | {"mode": "lines+markers", "marker": {"color": color(name), "opacity": [0, 1], "size": 7}}


def phasor_figure(row: PairAdditivity, phasors: Phasors) -> Panel:
    """Draw the pair's trials and the mean of each condition on the complex plane, with the sum of the single ones."""
    trials = phasors.pair_trials
    marker = {"color": faint(color(row.redundant), 0.4), "size": 4}
    dots = {"x": series(trials.real), "y": series(trials.imag), "mode": "markers", "marker": marker}
    traces = [named(dots, f"{row.redundant}, trials")]
    for name, mean in phasors.single_means.items():
        traces.append(_arrow(mean, name, 1.5))
    traces.append(_arrow(sum(phasors.single_means.values()), " + ".join(phasors.single_means), 2.5, dash="dash"))
    traces.append(_arrow(complex(trials.sum()) / max(len(trials), 1), row.redundant, 2.5))
    panel = figure(
        f"Steady response against the sum · {row.redundant}, {row.best_channel}, {row.frequency:g} Hz",
        traces,
        xaxis=axis(f"Real part ({phasors.unit})"),
        yaxis=axis(f"Imaginary part ({phasors.unit})", scaleanchor="x"),
    )
    note = f"A line is a mean: its length is the amplitude, and its angle the phase. Dots are {row.redundant}'s trials."
    if row.size:
        note += f" The excess is read from all channels, and is {row.size.share_of_sum:.0%} of the sum."
    return panel | {"note": note.replace("is -", "is −")}


def people_figure(pair: str, frequency: float, sizes: Mapping[str, ChangeOfSize], median_share: float) -> Panel:
    """Draw each subject's sum of the single responses, joined to their response to the pair."""
    sums = {subject: size.sum_amplitude for subject, size in sizes.items()}
    together = {subject: size.sum_amplitude + size.estimate for subject, size in sizes.items()}
    unit = next(iter(sizes.values())).unit
    title = f"Steady response over the sum · {pair}, {frequency:g} Hz"
    panel = joined_people_figure(title, {_SUM: sums, pair: together}, f"Amplitude ({unit})")
    share = f"{median_share:.0%}".replace("-", "−")
    return with_note(panel, f"Each is on their clearest channel. The median excess is {share} of the sum.")
