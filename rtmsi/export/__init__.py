"""Recordings as MNE and pandas objects, and as BIDS, FIF and BrainVision files."""
