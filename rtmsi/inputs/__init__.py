"""What the engine is given: recordings and tables in any format, the streams to follow, and the plan."""
