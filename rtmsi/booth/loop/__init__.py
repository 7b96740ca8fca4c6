"""The trial loop, and what it reports."""
