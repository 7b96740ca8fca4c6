"""One person's source estimates, from their single trials to both tests."""

from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import AllTrials, Results
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.sources.against_sum import SumTest, compare_with_sum
from rtmsi.analyses.sources.head_model import HOW_TO_GIVE_POSITIONS, HeadModel, head_model
from rtmsi.analyses.sources.single_trial import EffectOnset, earliest_effect, lasting_effects, node_tests
from rtmsi.analyses.sources.trials import NEEDS_A_PAIR, SingleTrials
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError, choices

_FAULTY_SHARE = 0.5  # a channel that was bad for so much of the run is left out


@dataclass(frozen=True, kw_only=True)
class Sources:
    pair: Pair
    counts: dict[str, int]  # of each condition's trials
    model: HeadModel
    times: Floats
    z: Floats  # of the published test, as nodes × times
    lasting: Bools  # where it shows a lasting effect, as nodes × times
    earliest: EffectOnset | None
    means: dict[str, Floats]  # of each condition, as electrodes × times
    against_sum: SumTest
    warnings: list[Alert]

    def waves(self, node: int) -> dict[str, Floats]:
        """Return a node's mean potential for the pair, for the sum of its parts, and for those parts pooled."""
        weights = self.model.inverse[node]
        first, second = (weights @ self.means[condition] for condition in self.pair.singles)
        together = weights @ self.means[self.pair.redundant]
        return {"pair": together, "sum": first + second, "pooled": (first + second) / 2}

    def onsets(self) -> Floats:
        """Return the time of each node's first lasting effect after the stimulus, or NaN where it has none."""
        is_effect = self.lasting & (self.times >= 0)
        first_samples = is_effect.argmax(axis=1)
        return np.where(is_effect.any(axis=1), self.times[first_samples], np.nan)


def sources_in(results: Results) -> Sources:
    """Return the estimates of a finished analysis. This one never runs live, so they are always there."""
    sources = results.tested(Sources)
    assert sources
    return sources


def _choose_pair(trials: AllTrials, single_trials: SingleTrials, name: str | None) -> Pair:
    """Return the pair of this name, or without a name the first that has trials."""
    pairs = {}
    for pair in trials.plan.evoking.summable_pairs:
        if single_trials.count(pair.redundant):
            pairs[pair.redundant] = pair
    if not pairs:
        raise RtmsiError(NEEDS_A_PAIR)
    if not name:
        return next(iter(pairs.values()))
    if name not in pairs:
        raise RtmsiError(f"--pair: there is no pair '{name}'. {choices(name, list(pairs))}")
    return pairs[name]


def _count_trials(single_trials: SingleTrials, pair: Pair) -> dict[str, int]:
    """Return the number of trials in the pair and in its parts, and refuse too few."""
    counts = {condition: single_trials.count(condition) for condition in (*pair.singles, pair.redundant)}
    reason = too_few_trials(counts)
    if reason:
        remedy = "Record more, or see why trials were rejected with rtmsi analyze."
        raise RtmsiError(f"Source estimates: {reason}. {remedy}")
    return counts


def _channel_warnings(names: list[str], unplaced: Ints, faulty: Ints) -> list[Alert]:
    warnings = []
    if len(unplaced):
        listed = ", ".join(names[k] for k in unplaced)
        warnings.append(Alert("no_position", f"Left out for lack of a position: {listed}. {HOW_TO_GIVE_POSITIONS}"))
    if len(faulty):
        listed = ", ".join(names[k] for k in faulty)
        warnings.append(Alert("channel_left_out", f"Left out as faulty: {listed}."))
    return warnings


def estimate_sources(trials: AllTrials) -> Sources:
    """Project each trial onto the nodes of a head model, and make the published test and the one against the sum."""
    request = trials.plan.request
    single_trials = trials.totals.state(SingleTrials)
    assert request and single_trials
    pair = _choose_pair(trials, single_trials, request.pair)
    counts = _count_trials(single_trials, pair)

    layout = trials.layout
    is_eeg = np.equal(layout.kinds, "eeg")
    is_good = single_trials.always_valid(counts)
    if trials.bad_share is not None:
        is_good = is_good & (trials.bad_share < _FAULTY_SHARE)
    good_channels = np.flatnonzero(is_eeg & is_good)
    model = head_model([layout.channels[k] for k in good_channels], request)
    channels = good_channels[model.used]
    unplaced = good_channels[~model.used]
    faulty = np.flatnonzero(is_eeg & ~is_good)

    data = {condition: single_trials.baseline_corrected(condition, channels) for condition in counts}
    unisensory = np.concatenate([data[condition] for condition in pair.singles])
    z = node_tests(model.inverse, data[pair.redundant], unisensory, trials.advance, trials.threads)
    lasting = lasting_effects(z, len(channels), single_trials.sfreq)
    return Sources(
        pair=pair,
        counts=counts,
        model=model,
        times=single_trials.times,
        z=z,
        lasting=lasting,
        earliest=earliest_effect(z, lasting, single_trials.times, model.nodes),
        means={condition: of_condition.mean(axis=0) for condition, of_condition in data.items()},
        against_sum=compare_with_sum(trials, pair, model, channels),
        warnings=_channel_warnings(layout.names, unplaced, faulty),
    )
