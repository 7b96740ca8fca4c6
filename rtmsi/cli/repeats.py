"""An option that takes one value is refused if it is given two, where the last would silently win."""

from typing import Any

from typer.core import TyperCommand

from rtmsi.errors import RtmsiError


class NoDroppedOptions(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {name: param for param in self.params for name in param.opts if name.startswith("--")}
        given: dict[str, list[str]] = {}
        rest = list(args)
        while rest and (word := rest.pop(0)) != "--":
            name, equals, value = word.partition("=")
            if name not in options or getattr(options[name], "is_flag", False):
                continue
            count = options[name].nargs - bool(equals)
            values, rest = [value] * bool(equals) + rest[:count], rest[count:]
            if not options[name].multiple and given.setdefault(name, values) != values:
                raise RtmsiError(f"{name} is given as {' '.join(given[name])} and as {' '.join(values)}. Keep one.")
        return super().parse_args(ctx, args)
