"""The rows of `rtmsi check` that are about the booth."""
