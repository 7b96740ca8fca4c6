"""The streams and channels beside the signal and the markers."""
