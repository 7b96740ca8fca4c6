"""The processes of a live run, and the loops that feed the engine from LSL or from a file."""
