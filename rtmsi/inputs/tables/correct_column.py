"""The column that says which answers were correct. Such a name may as well hold the key that was wanted."""

import re
from collections.abc import Sequence

from rtmsi.design.sheets.rows import Row
from rtmsi.errors import RtmsiError, choices
from rtmsi.inputs.tables.columns import Sheet
from rtmsi.options import TableOptions
from rtmsi.streams.spelling import plain_number

_NAME = re.compile(r"(.+_)?(is_?)?(correct|corr|acc|accuracy|accurate)|correct_(?!(resp|ans|key|but)).+")
_VALUES = dict.fromkeys(("1", "true", "yes", "y", "correct", "hit"), True)
_VALUES |= dict.fromkeys(("0", "false", "no", "n", "incorrect", "wrong", "error"), False)
_NOT_JUDGED = ("", "n/a", "na", "nan", "none", "undefined", "miss", "timeout", "-1")
_LEAST_CORRECT = 0.6  # the wanted one of two keys would pass for half
_NONE = "none"

Judged = list[bool | None]


def _read(rows: Sequence[Row], column: int, answered: Sequence[bool]) -> Judged | None:
    """None if it holds anything but right and wrong."""
    cells = [plain_number(row.cell(column)).casefold() if has else "" for row, has in zip(rows, answered, strict=True)]
    is_known = all(cell in _VALUES or cell in _NOT_JUDGED for cell in cells)
    return [_VALUES.get(cell) for cell in cells] if is_known else None


def _named(table: Sheet, rows: Sequence[Row], answered: Sequence[bool], name: str) -> Judged:
    if name.casefold() == _NONE and not table.named(name):
        return [None] * len(rows)
    if not table.named(name):
        raise RtmsiError(f"{table.path}: --correct-column: there is no '{name}'. {choices(name, table.header.cells)}")
    found = _read(rows, table.named(name)[0], answered)
    if found is None:
        raise RtmsiError(
            f"{table.path}: column {name} must hold 1 and 0, or true and false. If it holds the wanted answer, give "
            "--answer-column and --paradigm."
        )
    return found


def _of_the_same_response(table: Sheet, found: dict[int, Judged], rts: Sequence[int]) -> dict[int, Judged]:
    """key_resp.corr goes with key_resp.rt, and not with another routine's."""
    keys = table.keys
    items = {re.sub(r"_?(rt|response_time)(_ms)?_?", "", keys[k]) for k in rts}
    return {k: own for k, own in found.items() if re.sub(r"_?(correct|corr|acc)_?", "", keys[k]) in items} or found


def judged_answers(
    table: Sheet, rows: Sequence[Row], answered: Sequence[bool], rts: Sequence[int], options: TableOptions
) -> tuple[Judged, dict[str, str]]:
    """Whether each row was correct, and a warning by its code. `answered` marks the targets that have an RT."""
    if options.correct_column:
        return _named(table, rows, answered, options.correct_column), {}
    read = {k: _read(rows, k, answered) for k, key in enumerate(table.keys) if _NAME.fullmatch(key)}
    # A program that was told of no correct answer writes 0 throughout.
    found = _of_the_same_response(table, {k: own for k, own in read.items() if own and True in own}, rts)
    titles = table.titles(list(found))
    judged: Judged = []
    for k in range(len(rows)):
        said = {own[k] for own in found.values()} - {None}
        if len(said) > 1:
            message = f"{table.path}: the columns {titles} disagree on which answers were correct, so none is used."
            return [None] * len(rows), {"correct_unclear": f"{message} Name one with --correct-column."}
        judged.append(said.pop() if said else None)
    wrong, right = judged.count(False), judged.count(True)
    if right < _LEAST_CORRECT * (right + wrong):
        message = (
            f"{table.path}: by column {titles}, only {right / (right + wrong):.0%} of the answers were correct, so it "
            f"is not used. If that is so, give --correct-column '{titles}'."
        )
        return [None] * len(rows), {"correct_unclear": message}
    message = (
        f"{table.path}: by column {titles}, {wrong} answers were wrong, and they are no hits. To count them, give "
        f"--correct-column {_NONE}."
    )
    return judged, {"wrong_answers": message} if wrong else {}
