"""A study's preregistration: the document, its record, and where a later analysis departs from it."""
