"""rtmsi beside its peers, and its tests beside their error rates. Run from the project's root."""
