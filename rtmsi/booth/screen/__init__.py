"""The window, its refreshes, and the drawing of stimuli and text."""
