"""A program written against a release keeps working: lines may be added to the surface, and none may go."""

from pathlib import Path

import pytest

from tests.support import surface

RELEASES = sorted(Path(__file__).parent.glob("surface-*.txt"))


@pytest.mark.parametrize(
    ("kind", "current"), [("option", surface.options), ("signature", surface.signatures), ("key", surface.json_keys)]
)
def test_nothing_released_has_gone_or_changed(kind, current):
    lines = {line for path in RELEASES for line in path.read_text(encoding="utf-8").splitlines()}
    released = {line for line in lines if line.startswith(f"{kind} ")}
    assert len(released) > 100
    assert sorted(released - set(current())) == []
