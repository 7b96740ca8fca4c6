"""How a result was made: the software, the options, each input with its checksum, and the command to repeat it."""
