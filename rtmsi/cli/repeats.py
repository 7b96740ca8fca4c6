"""If an option that takes one value is given two, the last wins, and a warning says so."""

from collections.abc import Iterator, Mapping
from typing import Any

from typer.core import TyperCommand

from rtmsi.cli.output import tell


def _options_with_values(args: list[str], value_counts: Mapping[str, int]) -> Iterator[tuple[str, list[str]]]:
    """Yield each use of these flags on a command line, with its values. `--trim 5` and `--trim=5` are alike."""
    remaining = list(args)
    while remaining:
        word = remaining.pop(0)
        if word == "--":  # No option comes after it.
            return
        flag, equals, attached_value = word.partition("=")
        if flag not in value_counts:
            continue
        values = [attached_value] if equals else []
        while remaining and len(values) < value_counts[flag]:
            values.append(remaining.pop(0))
        yield flag, values


class WarnsOfRepeats(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {}
        for parameter in self.params:
            flag = parameter.opts[0]
            if flag.startswith("--") and not getattr(parameter, "is_flag", False):
                options[flag] = parameter
        value_counts = {flag: option.nargs for flag, option in options.items()}

        latest_values: dict[str, list[str]] = {}
        for flag, values in _options_with_values(args, value_counts):
            earlier = latest_values.get(flag, values)
            if earlier != values and not options[flag].multiple:
                tell(f"Warning: {flag} is given as {' '.join(earlier)} and as {' '.join(values)}. The last counts.")
            latest_values[flag] = values
        return super().parse_args(ctx, args)
