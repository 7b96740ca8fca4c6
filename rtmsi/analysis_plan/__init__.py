"""What to compute, settled once from the options, the paradigm and what the recording says of itself."""
