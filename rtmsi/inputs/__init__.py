"""What the engine is given: recordings and tables in any format, and the streams to follow."""
