"""From raw samples to a clean epoch, or to the reason why there is none."""

from dataclasses import replace

import numpy as np

from rtmsi.arrays import Bools
from rtmsi.cleaning.step import ChannelSet, Segment, Stage, lacks_values
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.layout import Layout
from rtmsi.engine.stepwise import StepWatch
from rtmsi.engine.timebase.samples import SampleWindow
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.engine.trials.rejection import Rejection
from rtmsi.engine.trials.trial import Trial
from rtmsi.inputs.plan import Plan


class Preparation:
    def __init__(self, plan: Plan, layout: Layout, alerts: Alerts) -> None:
        preprocess = plan.analysis.preprocess
        labels = [channel.label for channel in layout.stream.channels]
        channels = ChannelSet(
            labels, layout.all_kinds, layout.picks, len(layout.picks), layout.stream.sfreq, plan.mains
        )
        further = [column for step in preprocess.steps for column in step.further_columns(channels)]
        self._rows = np.concatenate([layout.picks, np.setdiff1d(further, layout.picks).astype(int)])
        self._analysed = slice(len(layout.picks))
        started = [step.start(replace(channels, rows=self._rows)) for step in preprocess.steps]
        self._cleaners = [cleaner for cleaner in started if cleaner]
        judged = replace(layout, picks=self._rows)
        self.names = judged.names
        is_named = np.isin(self._rows, layout.picks) & bool(plan.options.channels)
        self._stepwise = StepWatch(is_named, layout.stream.sfreq)
        self._rejection = Rejection(plan, judged, alerts)
        self._eog = layout.columns("eog")
        self.padding = preprocess.padding if preprocess.filters else 0.0

    @property
    def phrases(self) -> list[str]:
        """The steps that are at work, in words."""
        return [phrase for cleaner in self._cleaners for phrase in cleaner.phrases]

    def epoch(
        self, trial: Trial, layout: Layout, window: SampleWindow, marked_bad: Bools, learn: bool = True
    ) -> Epoch | str:
        """The epoch, or the reason to reject it. A blank stretch does not `learn`, so it changes no later trial.

        `marked_bad` is of all that `names` lists.
        """
        layout = replace(layout, picks=self._rows)
        segment, missing = self._convert(layout, window, marked_bad, learn)
        segment = self._clean("first", segment, learn)
        judged = self._judge(trial, layout, window, segment, missing, learn)
        if isinstance(judged, str):
            return judged
        referenced = self._clean("judged", judged, learn)
        unfiltered = self._pick(referenced)
        final = self._clean("smearing", unfiltered, learn)
        final.data[~final.valid] = 0
        return Epoch(trial, final.data, window.times, window.zero, layout.stream.sfreq, final.valid, unfiltered.data)

    def _convert(self, layout: Layout, window: SampleWindow, marked_bad: Bools, learn: bool) -> tuple[Segment, Bools]:
        """To working units. Also gives the rows that lack values."""
        data = layout.physical(window.values, layout.picks).T
        missing = lacks_values(data) & ~marked_bad
        valid = ~missing & ~marked_bad & ~self._stepwise.look(data, learn)
        data[~valid] = 0
        return Segment(data, window.times, valid, valid, lambda other: layout.physical(window.values, other).T), missing

    def _clean(self, stage: Stage, segment: Segment, learn: bool) -> Segment:
        for cleaner in self._cleaners:
            if cleaner.stage == stage:
                segment = cleaner.clean(segment, learn)
        return segment

    def _judge(
        self, trial: Trial, layout: Layout, window: SampleWindow, segment: Segment, missing: Bools, learn: bool
    ) -> Segment | str:
        data = segment.data
        if len(layout.common):
            data = data - layout.common_mode(window.values).T * segment.valid[:, None]
        epoch = Epoch(trial, data, window.times, window.zero, layout.stream.sfreq, segment.valid, data)
        eog = segment.read(self._eog)
        reason = self._rejection.judge(epoch, missing, eog[~lacks_values(eog)], learn)
        if reason:
            return reason
        outliers = self._rejection.outliers(epoch, learn)
        return replace(segment, valid=segment.valid & ~outliers, trusted=segment.trusted & ~self._rejection.ignored)

    def _pick(self, segment: Segment) -> Segment:
        rows = self._analysed
        return replace(segment, data=segment.data[rows], valid=segment.valid[rows], trusted=segment.trusted[rows])
