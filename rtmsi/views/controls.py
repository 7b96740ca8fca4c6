"""A panel's own menus, like the gain of the traces. The page sends their values with each request."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Query = Mapping[str, str]
_KEY_NAMES = {"ArrowUp": "↑", "ArrowDown": "↓", "ArrowLeft": "←", "ArrowRight": "→"}


def _key_name(key: str) -> str:
    if len(key) == 1:
        return key.upper()
    return _KEY_NAMES.get(key, key)


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    options: Mapping[float, str]  # the text of each value
    default: float
    keys: Mapping[str, int] = field(default_factory=dict)  # how many options each key moves on

    def value(self, query: Query) -> float:
        """Return the option that the query names, or else the default."""
        for value in self.options:
            if f"{value:g}" == query.get(self.name):
                return value
        return self.default

    def for_page(self, query: Query) -> dict[str, object]:
        keys = " and ".join(map(_key_name, self.keys))
        return {
            "name": self.name,
            "label": self.label,
            "options": [(f"{value:g}", text) for value, text in self.options.items()],
            "value": f"{self.value(query):g}",
            "keys": dict(self.keys),
            "hint": f"Keys: {keys}" if keys else "",
        }
