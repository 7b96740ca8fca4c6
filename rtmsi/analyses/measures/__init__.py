"""What a declared question can ask about. Each measure is one module, whose `MEASURE` is a `Measure`.

`common` holds what they are built from. docs/architecture.md walks through adding one.
"""
