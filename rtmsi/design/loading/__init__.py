"""From the file that a user writes to a checked paradigm. A recording's paradigm does not come this way."""
