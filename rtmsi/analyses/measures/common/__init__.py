"""What the measures are built from: the base class, cells, the linear model, sequential tests and wording."""
