"""What people and programs see of a snapshot: JSON, terminal, figures, live page and report."""
