"""Feeds the engine while a run goes on, and shows what it finds."""
