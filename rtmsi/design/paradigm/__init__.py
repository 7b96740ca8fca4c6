"""An experiment as data, just as a recording holds it."""
