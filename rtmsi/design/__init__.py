"""Paradigm and rig models, schedules and waveforms."""
