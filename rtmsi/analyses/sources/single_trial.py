"""Multisensory against pooled unisensory trials, at each node and time (Gonzalez Andino et al., 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from rtmsi.analyses import starts
from rtmsi.analyses.protocol import Advance, AllTrials
from rtmsi.analyses.sensors.pretests import with_pretest_groups
from rtmsi.analyses.shared.requirements import paired_conditions, too_few_trials
from rtmsi.analyses.sources.against_sum import SumTest, compare_with_sum
from rtmsi.analyses.sources.head_model import SUPPLY, HeadModel, head_model
from rtmsi.analysis_plan.presets import Presets
from rtmsi.analysis_plan.resolve import plan_for
from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.alerts import Alert
from rtmsi.engine.core import Engine
from rtmsi.engine.running import RunSetup
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.trials.epochs import Epoch, grid, within
from rtmsi.errors import RtmsiError, choices
from rtmsi.inputs.choice import Inputs
from rtmsi.offline.recordings import process_recordings
from rtmsi.options import Options
from rtmsi.stats.downsampling import Resampler
from rtmsi.stats.ranks import rank_sum_z

WINDOW = (-0.1, 0.3)
LASTING_S = 0.02
_RATE = 500.0


@dataclass(frozen=True)
class Sources:
    pair: Pair
    counts: dict[str, int]
    model: HeadModel
    times: Floats
    z: Floats  # nodes × times
    lasting: Bools
    means: dict[str, Floats]  # electrodes × times, of each condition
    against_sum: SumTest
    warnings: list[Alert]

    @property
    def earliest(self) -> tuple[int, int, int] | None:
        """The node, first sample and last sample of the first lasting effect after the onset.

        The node is at the centre of the strongest patch of its first 30 ms, since the peak alone wanders with noise.
        """
        after = self.lasting & (self.times >= 0)
        if not after.any():
            return None
        start = int(after.any(axis=0).argmax())
        nodes = self.model.nodes
        strength = (self.z * after)[:, within(self.times, (self.times[start], self.times[start] + 0.03))].sum(axis=1)
        peak = np.abs(strength).argmax()
        patch = np.flatnonzero((strength * strength[peak] > 0) & (np.linalg.norm(nodes - nodes[peak], axis=1) < 50))
        centre = np.average(nodes[patch], axis=0, weights=np.abs(strength[patch]))
        node = int(patch[np.linalg.norm(nodes[patch] - centre, axis=1).argmin()])
        first = int(after[node].argmax())
        return node, start, first + int(np.append(after[node, first:], False).argmin()) - 1

    def waves(self, node: int) -> dict[str, Floats]:
        first, second = (self.model.inverse[node] @ self.means[name] for name in self.pair.singles)
        both = self.model.inverse[node] @ self.means[self.pair.redundant]
        return {"pair": both, "sum": first + second, "pooled": (first + second) / 2}


def node_tests(inverse: Floats, both: Floats, singles: Floats, advance: Advance) -> Floats:
    """Nodes × times of z, from trials × electrodes × times. Only one time's potentials are held at once."""
    data = np.ascontiguousarray(np.concatenate([both, singles]).transpose(2, 1, 0), dtype=np.float32)
    kernel = inverse.astype(np.float32)
    z = np.empty((len(inverse), len(data)), dtype=np.float32)
    for k, moment in enumerate(data):
        advance("Rank-sum tests", k, len(data))
        z[:, k] = rank_sum_z(kernel @ moment, len(both))
    return z


def lasting_effects(z: Floats, electrodes: int, sfreq: float) -> Bools:
    """α is divided by the number of electrodes, and an effect of one sign must last over 20 ms."""
    from scipy.ndimage import binary_opening

    limit = -special.ndtri(ALPHA / electrodes / 2)
    run = np.ones((1, int(LASTING_S * sfreq + 1e-6) + 1), bool)
    return np.asarray(binary_opening(z > limit, run) | binary_opening(z < -limit, run))


def locate(
    paths: Sequence[Path],
    options: Options,
    redundant: str | None,
    montage: str | None,
    forward: Path | None,
    advance: Advance = lambda *_: None,
    in_group: bool = False,
) -> tuple[Snapshot, Sources]:
    window = options.window or WINDOW
    window = (min(window[0], -0.02), window[1])
    kept: dict[str, list[tuple[Floats, Bools]]] = {}
    slower: list[Resampler] = []

    def collect(epoch: Epoch) -> None:
        data = epoch.crop(*window)
        if epoch.sfreq > _RATE:
            slower[:] = slower or [Resampler(grid(*window, epoch.sfreq), grid(*window, _RATE))]
            data = slower[0](data)
        kept.setdefault(epoch.trial.condition, []).append((data.copy(), epoch.valid))

    def keep_waveforms(setup: RunSetup) -> None:
        setup.waveforms.keep(paired_conditions(setup.plan.evoking))

    def make_engine(inputs: Inputs, options: Options) -> Engine:
        plan = plan_for(inputs, options, with_pretest_groups(Presets(is_plain=True, window=window), options))
        return Engine(inputs, plan, [*starts(plan), keep_waveforms], collect)

    snapshot = process_recordings(paths, options, make_engine)
    layout = snapshot.totals.layout
    pairs = {pair.redundant: pair for pair in snapshot.totals.plan.evoking.summable_pairs}
    present = [name for name in pairs if name in kept]
    if not layout or not present:
        raise RtmsiError("This needs EEG with a pair and its parts, like A, V and AV. Name them with --event 3=AV.")
    if redundant and redundant not in present:
        raise RtmsiError(f"--pair: there is no pair '{redundant}'. {choices(redundant, present)}")
    pair = pairs[redundant or present[0]]
    counts = {name: len(kept.get(name, ())) for name in (*pair.singles, pair.redundant)}
    reason = too_few_trials(counts)
    if reason:
        raise RtmsiError(
            f"Source estimates: {reason}. Record more, or see why trials were rejected with rtmsi analyze."
        )

    always = np.all([valid for name in counts for _, valid in kept[name]], axis=0)
    sound = snapshot.signal.bad_share < 0.5 if snapshot.signal else True
    rows = np.flatnonzero(np.equal(layout.kinds, "eeg") & always & sound)
    model = head_model([layout.channels[k] for k in rows], montage, forward, on_template=in_group)
    names = np.array(layout.names)
    unplaced = names[rows[~model.used]]
    faulty = names[np.equal(layout.kinds, "eeg") & ~(always & sound)]
    warnings = []
    if len(unplaced):
        warnings.append(Alert("no_position", f"Left out for lack of a position: {', '.join(unplaced)}. {SUPPLY}"))
    if len(faulty):
        warnings.append(Alert("channel_left_out", f"Left out as faulty: {', '.join(faulty)}."))
    sfreq = min(layout.stream.sfreq, _RATE)
    times = grid(*window, sfreq)
    trials = {name: np.array([data[rows[model.used]] for data, _ in kept.pop(name)]) for name in counts}
    for data in trials.values():
        data -= data[..., within(times, (window[0], 0.0))].mean(axis=2, keepdims=True)
    z = node_tests(
        model.inverse, trials[pair.redundant], np.concatenate([trials[name] for name in pair.singles]), advance
    )
    means = {name: data.mean(axis=0) for name, data in trials.items()}
    assert snapshot.totals.waveforms
    all_trials = AllTrials(snapshot.totals, layout, snapshot.totals.waveforms, False, advance, threads=1)
    against_sum = compare_with_sum(all_trials, pair, model, rows[model.used])
    lasting = lasting_effects(z, int(model.used.sum()), sfreq)
    return snapshot, Sources(pair, counts, model, times, z, lasting, means, against_sum, warnings)
