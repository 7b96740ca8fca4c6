"""The child processes of a live run, and how their parent talks to them."""
