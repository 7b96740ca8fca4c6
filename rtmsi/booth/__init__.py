"""The presenter: the trial loop, and the screen, sound and buttons that it drives."""

import os

# Otherwise importing PsychoPy changes PATH and PYTHONPATH.
os.environ["PSYCHOPYNOPACKAGES"] = "1"
