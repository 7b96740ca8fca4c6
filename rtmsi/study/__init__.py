"""Tests that need all trials at once. They run beside the engine or at the end, and never delay an update."""
