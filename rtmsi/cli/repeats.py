"""If an option that takes one value is given two, the last wins, and a warning says so."""

from typing import Any

from typer.core import TyperCommand

from rtmsi.cli.output import tell


class WarnsOfRepeats(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {name: param for param in self.params for name in param.opts if name.startswith("--")}
        given: dict[str, list[str]] = {}
        rest = list(args)
        while rest and (word := rest.pop(0)) != "--":
            name, equals, value = word.partition("=")
            if name not in options or getattr(options[name], "is_flag", False):
                continue
            values = [value] if equals else []
            while rest and len(values) < options[name].nargs:
                values.append(rest.pop(0))
            if not options[name].multiple and given.get(name, values) != values:
                tell(f"Warning: {name} is given as {' '.join(given[name])} and as {' '.join(values)}. The last counts.")
            given[name] = values
        return super().parse_args(ctx, args)
