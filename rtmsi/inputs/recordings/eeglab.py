"""EEGLAB's data sets, which are always in µV."""

from rtmsi.inputs.recordings.through_mne import Peculiarities, mne_format

FORMAT = mne_format(".set", peculiarities=Peculiarities(lambda declared: ("µV", 1e-6)))
