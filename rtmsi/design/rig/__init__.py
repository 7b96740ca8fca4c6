"""A booth as data, and what was measured on it."""
