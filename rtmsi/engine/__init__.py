"""Turns chunks into results. It has no clock, thread or socket, so live and replayed results are equal."""
