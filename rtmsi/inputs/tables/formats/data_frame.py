"""A DataFrame of pandas."""

from pathlib import Path

from rtmsi.design.sheets.rows import Row, TableFormat, marked
from rtmsi.inputs.in_memory import InMemory


def _readings(path: Path) -> list[list[Row]] | None:
    if not isinstance(path, InMemory):
        return None
    frame = path.content
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(level=named) if named else frame
    cells = frame.astype(object).where(frame.notna(), None)

    def text(value: object) -> str:
        """A column with a gap holds floats, where a file would have whole numbers."""
        value = value.item() if hasattr(value, "item") and not hasattr(value, "__len__") else value
        return marked(int(value) if isinstance(value, float) and value.is_integer() else value)

    rows = (Row(line, list(map(text, row))) for line, row in enumerate(cells.itertuples(index=False), 2))
    return [[Row(1, list(map(str, frame.columns))), *rows]]


FORMAT = TableFormat((), _readings)
