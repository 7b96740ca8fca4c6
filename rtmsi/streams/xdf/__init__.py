"""XDF files, read and written as they grow."""
