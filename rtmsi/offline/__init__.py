"""Feeds the engine from finished recordings and trial tables."""
