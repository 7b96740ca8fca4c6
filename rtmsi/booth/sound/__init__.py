"""The sound card, and tracks for boards that play from an SD card."""
