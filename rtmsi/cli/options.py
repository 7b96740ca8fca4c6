"""Options that several commands share. A group is a dataclass, and `grouped` spreads it over the command line."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rtmsi.errors import RtmsiError
from rtmsi.option_kinds import Declaration, OptionSet
from rtmsi.options import Options

if TYPE_CHECKING:
    from rtmsi.session.live.watch import Watch
    from rtmsi.streams.lsl import Network

ParadigmName = Annotated[str, Argument(metavar="PARADIGM", help="A shipped name, or a TOML file.")]
RigName = Annotated[str, Option("--rig", metavar="RIG", help="A shipped name, a TOML file, or: simulated.")]
Trials = Annotated[int | None, Option(min=1, help="Trials of each condition, in place of the paradigm's.")]
Folder = Annotated[Path, Option("--out", metavar="DIR", help="Where the recording, table and report go.")]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON, and all else to standard error.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")]
Faults = Annotated[
    list[str] | None, Option("--fault", metavar="KIND[:CHANNEL][@START[-END]]", help="Inject a fault, like flat:Fz@10.")
]
OwnAnalyses = Annotated[
    list[Path] | None, Option("--analysis", metavar="FILE", help=Options.declared()["analyses"].help)
]
Also = Annotated[list[str] | None, Option(metavar="NAME", help="Record this stream too, whenever it appears.")]
_Port = Annotated[int | None, Option(min=0, max=65535, help="Of the live page. Default: 8765, or any free one.")]


@dataclasses.dataclass(frozen=True)
class PageFlags:
    port: _Port = None
    listen: Annotated[str, Option(metavar="ADDRESS", help="Any other opens the page to the lab.")] = "127.0.0.1"
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the page.")] = False
    blind: Annotated[bool, Option("--blind", help="Show quality, and hide effects.")] = False

    def watch(self) -> "Watch":
        from rtmsi.session.live.watch import Viewing, Watch

        return Watch(Viewing(port=self.port, listen=self.listen, browser=not self.no_browser, blind=self.blind))


@dataclasses.dataclass(frozen=True)
class NetworkFlags:
    network: Annotated[str | None, Option(metavar="local|lab", help="Where LSL looks. Default: this computer.")] = None
    peer: Annotated[list[str] | None, Option(metavar="HOST", help="Another computer for LSL to ask.")] = None

    def configure(self, scope: str = "local", peers: Sequence[str] = ()) -> "Network":
        """Set where LSL looks, from the rig's `scope` and `peers` and these flags, and return that."""
        from rtmsi.streams import lsl

        if self.network not in (None, "local", "lab"):
            raise RtmsiError(f"--network is local or lab; found '{self.network}'.")
        network = lsl.Network(self.network or scope, [*peers, *(self.peer or ())])
        lsl.configure(network)
        return network


def _typer_parameter(name: str, declaration: Declaration) -> inspect.Parameter:
    """Return the parameter from which Typer makes this option's flag."""
    kind = declaration.kind
    if kind.typed is bool:
        default = False  # Typer says only whether the flag was given.
    elif kind.default == ():
        default = None
    else:
        default = kind.default
    option = Option(declaration.flag, metavar=declaration.metavar or None, help=declaration.help)
    annotation = Annotated[kind.typed | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _parameters_of(group: Any) -> dict[str, inspect.Parameter]:
    """Return a parameter for each flag of this group."""
    if issubclass(group, OptionSet):
        return {name: _typer_parameter(name, declaration) for name, declaration in group.declared().items()}
    return dict(inspect.signature(group).parameters)


def _build(group: Any, all_values: dict[str, Any]) -> object:
    """Return this group, filled with its share of the values that Typer parsed."""
    values = {name: all_values[name] for name in _parameters_of(group)}
    if not issubclass(group, OptionSet):
        return group(**values)
    for name, declaration in group.declared().items():
        if declaration.kind.typed is bool:
            is_given = values[name]
            default = declaration.kind.default
            values[name] = not default if is_given else default
    return group.read(values, by_flags=True)


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees each field of a dataclass parameter as an option of its own.

    The command itself still gets the dataclass.
    """
    groups = {}
    plain_parameters = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        else:
            plain_parameters[name] = parameter

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        arguments = {name: values[name] for name in plain_parameters}
        for name, group in groups.items():
            arguments[name] = _build(group, values)
        command(**arguments)

    all_parameters = dict(plain_parameters)
    for group in groups.values():
        all_parameters |= _parameters_of(group)  # An option that two groups share gets one flag.
    as_keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in all_parameters.values()]
    wrapper.__signature__ = inspect.Signature(as_keywords)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {name: parameter.annotation for name, parameter in all_parameters.items()}
    return wrapper
