"""LSL, XDF and other recordings, as one sequence of chunks."""
