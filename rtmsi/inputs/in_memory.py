"""Objects of MNE and pandas, where the code expects a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    _Path = Path
else:
    _Path = type(Path())  # before Python 3.12, only a system's own kind of path can have a subclass


class InMemory(_Path):
    """It names its `content` in messages and results, as a path names a file."""

    content: Any

    @classmethod
    def of(cls, content: object, name: str) -> Self:
        path = cls(name)
        path.content = content
        return path

    def absolute(self) -> Self:
        return self

    def is_file(self) -> bool:
        """A file of the same name has nothing to do with it."""
        return False

    def is_dir(self) -> bool:
        return False
