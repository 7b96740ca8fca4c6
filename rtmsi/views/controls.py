"""A panel's own menus, like the gain of the traces. The page sends their values with each request."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Query = Mapping[str, str]
_KEY_NAMES = {"ArrowUp": "↑", "ArrowDown": "↓", "ArrowLeft": "←", "ArrowRight": "→"}


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    options: Mapping[float, str]  # the text of each value
    default: float
    keys: Mapping[str, int] = field(default_factory=dict)  # how many options each key moves on

    def value(self, query: Query) -> float:
        return next((value for value in self.options if f"{value:g}" == query.get(self.name)), self.default)

    def for_page(self, query: Query) -> dict[str, object]:
        keys = " and ".join(_KEY_NAMES.get(key, key.upper() if len(key) == 1 else key) for key in self.keys)
        return {
            "name": self.name,
            "label": self.label,
            "options": [(f"{value:g}", text) for value, text in self.options.items()],
            "value": f"{self.value(query):g}",
            "keys": dict(self.keys),
            "hint": f"Keys: {keys}" if keys else "",
        }
