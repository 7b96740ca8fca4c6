"""The power analysis of `rtmsi plan`, from simulated pilots."""
