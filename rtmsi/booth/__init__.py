"""The presenter: the trial loop, and the screen, sound and buttons that it drives."""
