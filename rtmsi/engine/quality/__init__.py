"""Faults of channels, streams and presentation."""
