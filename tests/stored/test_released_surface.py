"""A program written against a release keeps working: lines may be added to the surface, and none may go."""

import ast
from pathlib import Path

import pytest

from tests.support import surface

RELEASES = sorted(Path(__file__).parent.glob("surface-*.txt"))


def requires_less_today(line, today):
    """What was required may become optional."""
    start, _, then = line.partition(" requires ")
    now = [other.partition(" requires ")[2] for other in today if other.startswith(f"{start} requires ")]
    return bool(then and now) and set(ast.literal_eval(now[0])) <= set(ast.literal_eval(then))


@pytest.mark.parametrize(
    ("kind", "current"), [("option", surface.options), ("signature", surface.signatures), ("key", surface.json_keys)]
)
def test_nothing_released_has_gone_or_changed(kind, current):
    lines = {line for path in RELEASES for line in path.read_text(encoding="utf-8").splitlines()}
    released = {line for line in lines if line.startswith(f"{kind} ")}
    assert len(released) > 100
    today = set(current())
    assert sorted(line for line in released - today if not requires_less_today(line, today)) == []
