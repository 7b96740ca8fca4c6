"""From raw samples to a clean epoch: units, MEG noise, rejection, reference, then filters."""

import re
from dataclasses import replace

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.cleaning.rejection import Rejection
from rtmsi.engine.layout import Layout, named_reference
from rtmsi.engine.stepwise import StepWatch
from rtmsi.engine.timebase.samples import SampleWindow
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.engine.trials.trial import Trial
from rtmsi.errors import RtmsiError
from rtmsi.inputs.plan import Plan
from rtmsi.stats.butterworth import two_pass_butterworth
from rtmsi.stats.cleaning import TimeShiftPca, laplacian_neighbours, regress_out

_LOWEST_FILTER_SHARE = 2e-7  # of the Nyquist frequency; below it, a filter's poles cannot be told from 1


def reference_weights(plan: Plan, layout: Layout) -> tuple[Ints, Floats]:
    """The columns that make up the references, and which of them each analysed channel uses."""
    spec, labels = plan.analysis.preprocess, [channel.label for channel in layout.stream.channels]
    uses = np.zeros((len(layout.picks), len(labels)), dtype=np.float32)
    if spec.reference == "laplacian":
        contacts = {
            (m[1], int(m[2])): k for k, label in enumerate(labels) if (m := re.fullmatch(r"(.*?) ?(\d+)", label))
        }
        for prefix in spec.grids.keys() - {prefix for prefix, _ in contacts}:
            raise RtmsiError(f"analysis.preprocess.grids: no channel is named {prefix} and a number. Check the prefix.")
        for (prefix, number), column in contacts.items():
            if prefix in spec.grids:
                around = [(prefix, other) for other in laplacian_neighbours(number, spec.grids[prefix])]
                uses[np.ix_(layout.picks == column, [contacts[key] for key in around if key in contacts])] = 1
    elif spec.reference:
        for kind in ("eeg", "ieeg"):
            named = layout.columns(kind) if spec.reference == "average" else named_reference(plan, labels)
            uses[np.ix_(np.array(layout.kinds) == kind, named)] = 1
    columns = np.flatnonzero(uses.any(axis=0))
    return columns, uses[:, columns]


class Preparation:
    def __init__(self, plan: Plan, layout: Layout, alerts: Alerts) -> None:
        self._plan, self._spec = plan, plan.analysis.preprocess
        spec, nyquist = self._spec, layout.stream.sfreq / 2
        if max(spec.highpass or 0, spec.lowpass or 0) >= nyquist:
            raise RtmsiError(f"A filter must lie below {nyquist:g} Hz for this stream. Lower lowpass, or --band.")
        if min(spec.highpass or nyquist, spec.lowpass or nyquist) < (lowest := _LOWEST_FILTER_SHARE * nyquist):
            raise RtmsiError(f"A filter must lie above {lowest:.2g} Hz for this stream. In --band, 0 means none.")
        columns, self._uses = reference_weights(plan, layout)
        # An artefact in the reference would get into every channel, so its channels are judged like the analysed ones.
        self._picks = np.concatenate([layout.picks, np.setdiff1d(columns, layout.picks)])
        self._analysed = slice(len(layout.picks))
        self._sources = np.array([self._picks.tolist().index(column) for column in columns], dtype=int)
        judged = replace(layout, picks=self._picks)
        self.names = judged.names
        is_named = np.isin(self._picks, layout.picks) & bool(plan.options.channels)
        self._steps = StepWatch(is_named, layout.stream.sfreq)
        self._rejection = Rejection(plan, judged, alerts)
        self._eog, self._meg_references = layout.columns("eog"), layout.columns("ref")
        self._meg = np.isin(judged.kinds, ["mag", "grad"])
        usable = spec.reference_shifts is not None and len(self._meg_references) and self._meg.any()
        self._tspca = TimeShiftPca(spec.reference_shifts or 0) if usable else None
        self.padding = spec.padding if spec.filters else 0.0

    def epoch(
        self, trial: Trial, layout: Layout, window: SampleWindow, marked_bad: Bools, learn: bool = True
    ) -> Epoch | str:
        """The epoch, or the reason to reject it. A blank stretch does not `learn`, so it changes no later trial.

        `marked_bad` is of all that `names` lists.
        """
        layout = replace(layout, picks=self._picks)
        data = layout.physical(window.values, layout.picks).T
        missing = _lacking(data) & ~marked_bad
        valid = ~missing & ~marked_bad & ~self._steps.look(data, learn)
        data[~valid] = 0
        if self._tspca and not _lacking(references := layout.physical(window.values, self._meg_references).T).any():
            data[self._meg] = self._tspca.clean(data[self._meg], references, learn) * valid[self._meg, None]
        epoch = Epoch(trial, data, window.times, window.zero, layout.stream.sfreq, valid, data)
        eog = layout.physical(window.values, self._eog).T
        eog, judged = eog[~_lacking(eog)], epoch
        if len(layout.common):
            shared = layout.common_mode(window.values).T
            judged = replace(epoch, data=data - shared * valid[:, None])
        if reason := self._rejection.judge(judged, missing, eog, learn):
            return reason
        kept = (valid & ~self._rejection.outliers(judged, learn))[self._analysed]
        sources, data = data[self._sources], data[self._analysed]
        if len(self._sources):
            uses = self._uses * (valid & ~self._rejection.ignored)[self._sources]
            # A channel that has lost all of its reference cannot be compared with its other trials.
            kept &= uses.any(axis=1) | ~self._uses.any(axis=1)
            data = data - (uses / np.maximum(uses.sum(axis=1, keepdims=True), 1)) @ sources
        spec, unfiltered = self._spec, data
        if spec.detrend or spec.remove_line:
            lines = [k * line for line in self._plan.mains for k in (1, 2, 3)] if spec.remove_line else []
            data = regress_out(data, window.times, lines, trend=spec.detrend)
        if spec.filters:
            data = two_pass_butterworth(data, epoch.sfreq, spec.highpass, spec.lowpass, spec.order)
        data[~kept] = 0
        return replace(epoch, data=data, valid=kept, unfiltered=unfiltered)


def _lacking(data: Floats) -> Bools:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(~(np.abs(data.sum(axis=1)) < limits.LARGEST_VALUE))
