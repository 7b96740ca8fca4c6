"""The verdict on a weighted sum of ERPs, for a person and for a group."""
