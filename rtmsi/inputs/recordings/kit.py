"""MEG by KIT and Yokogawa."""

from rtmsi.inputs.recordings.through_mne import Peculiarities, mne_format

FORMAT = mne_format(".sqd", ".con", peculiarities=Peculiarities(maker="KIT/Yokogawa"))
