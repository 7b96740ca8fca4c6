"""MNE's own format."""

from rtmsi.inputs.recordings.through_mne import Peculiarities, mne_format

FORMAT = mne_format(".fif", ".fif.gz", peculiarities=Peculiarities())
