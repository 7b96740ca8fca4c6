"""Which trial comes when."""
