"""Recordings on disk, in any format, as the chunks that a live source would deliver."""
