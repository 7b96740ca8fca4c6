"""Keys and buttons."""
