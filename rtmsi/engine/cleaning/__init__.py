"""Takes each epoch through the cleaning steps, and judges it."""
