"""Options that several commands share. A group is a dataclass, and `grouped` spreads it over the command line."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rtmsi.errors import RtmsiError

if TYPE_CHECKING:
    from rtmsi.design.options import Options
    from rtmsi.inputs.tables.options import TableOptions
    from rtmsi.session.live.watch import Watch
    from rtmsi.streams.lsl import Network

ParadigmName = Annotated[str, Argument(metavar="PARADIGM", help="A shipped name, or a TOML file.")]
RigName = Annotated[str, Option("--rig", metavar="RIG", help="A shipped name, or a TOML file.")]
Trials = Annotated[int | None, Option(min=1, help="Trials of each condition, in place of the paradigm's.")]
Folder = Annotated[Path, Option("--out", metavar="DIR", help="Where the recording, table and report go.")]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON, and all else to standard error.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")]
Faults = Annotated[
    list[str] | None, Option("--fault", metavar="KIND[:CHANNEL][@START[-END]]", help="Inject a fault, like flat:Fz@10.")
]
Also = Annotated[list[str] | None, Option(metavar="NAME", help="Record this stream too, whenever it appears.")]
RtWindow = Annotated[
    tuple[float, float] | None, Option(metavar="MIN MAX", help="RTs that count toward means, in s or ms.")
]


def event_names(pairs: Sequence[str] | None) -> dict[str, str]:
    """The marker may itself hold an equals sign. One that is given alone keeps its name."""
    events: dict[str, str] = {}
    for pair in pairs or ():
        marker, equals, name = (part.strip() for part in pair.rpartition("="))
        if not name or (equals and not marker):
            raise RtmsiError(f"--event '{pair}' is not MARKER=CONDITION. Write it like --event 1=AV.")
        if events.setdefault(marker or name, name) != name:
            raise RtmsiError(f"--event gives the marker '{marker or name}' two conditions. Keep one.")
    return events


@dataclasses.dataclass(frozen=True)
class AnalysisFlags:
    paradigm: Annotated[str | None, Option(metavar="P", help="Analyse as this paradigm says.")] = None
    event: Annotated[
        list[str] | None, Option(metavar="MARKER=CONDITION", help="Default: each marker is a condition.")
    ] = None
    frequency: Annotated[list[float] | None, Option(metavar="HZ", help="A steady-state frequency.")] = None
    harmonics: Annotated[int | None, Option(min=1, max=10, help="Multiples of each frequency, itself included.")] = None
    intermodulation: Annotated[
        int | None, Option(min=2, max=4, metavar="ORDER", help="Test sums and differences of two frequencies too.")
    ] = None
    smallest_amplitude: Annotated[
        float | None, Option(metavar="UV", help="That matters; a smaller response is absent.")
    ] = None
    window: Annotated[tuple[float, float] | None, Option(metavar="T0 T1", help="Seconds from the marker.")] = None
    channel: Annotated[list[str] | None, Option(metavar="NAME", help="Default: all EEG and MEG channels.")] = None
    reference: Annotated[
        list[str] | None, Option(metavar="NAME|average|none", help="Default: as recorded, if the signal has one.")
    ] = None
    no_reject: Annotated[bool, Option("--no-reject", help="Keep trials with artefacts or late stimuli.")] = False
    stream: Annotated[str | None, Option(metavar="NAME", help="The signal, if several would fit.")] = None
    markers: Annotated[list[str] | None, Option(metavar="NAME", help="A marker stream, or a trigger channel.")] = None
    response: Annotated[list[str] | None, Option(metavar="MARKER", help="A marker that is a response.")] = None
    sensor: Annotated[
        list[str] | None,
        Option(metavar="[CONDITION=]CHANNEL", help="A photodiode or microphone that shows the true onsets."),
    ] = None
    unit: Annotated[str | None, Option(metavar="V|uV|T|fT", help="The signal's unit, if it names a wrong one.")] = None
    mains: Annotated[int | None, Option(metavar="50|60", help="Default: allow for both.")] = None
    band: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="Filter to this band, in Hz; 0 for none.")
    ] = None
    contrast: Annotated[
        tuple[str, str] | None, Option(metavar="A B", help="Test the ERP of one condition minus another.")
    ] = None
    pretest: Annotated[list[Path] | None, Option(metavar="FILE", help="A pretest that selects the sensors.")] = None

    def options(self) -> "Options":
        from rtmsi.analyses.sensors.selection import pretest_groups
        from rtmsi.design.options import Options

        return Options(
            paradigm=self.paradigm,
            events=event_names(self.event),
            frequencies=self.frequency or (),
            harmonics=self.harmonics,
            intermodulation=self.intermodulation,
            smallest_amplitude=self.smallest_amplitude,
            window=self.window,
            channels=self.channel or (),
            reference=self.reference or None,
            reject=not self.no_reject,
            stream=self.stream,
            markers=self.markers or (),
            responses=self.response or (),
            onset_sensors=self.sensor or (),
            unit=self.unit,
            mains=self.mains,
            band=self.band,
            contrast=self.contrast,
            sensor_groups=pretest_groups(self.pretest or ()),
        )


@dataclasses.dataclass(frozen=True)
class TableFlags:
    rt_column: Annotated[list[str] | None, Option(metavar="NAME|N", help="If its name is not a usual one.")] = None
    condition_column: Annotated[list[str] | None, Option(metavar="NAME|N", help="Likewise.")] = None
    subject_column: Annotated[list[str] | None, Option(metavar="NAME|N", help="Likewise.")] = None
    rt_unit: Annotated[str | None, Option(metavar="s|ms", help="Default: by the column's name and values.")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the values leave it open.")] = None
    miss: Annotated[list[str] | None, Option(metavar="VALUE", help="A value that means no response, like 0.")] = None
    keep: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE|MIN..MAX", help="Use only such rows.")] = None
    pool: Annotated[list[str] | None, Option(metavar="COLUMN", help="Take its values together.")] = None
    trim: Annotated[float, Option(min=0, max=25, metavar="PERCENT", help="Of each tail, for means and medians.")] = 0.0
    reordered: Annotated[bool, Option("--reordered", help="Interleaved trials were sorted afterwards.")] = False

    def options(self, events: Sequence[str] | None) -> "TableOptions":
        from rtmsi.inputs.tables.options import TableOptions

        named = {"rt": self.rt_column, "condition": self.condition_column, "subject": self.subject_column}
        columns = {role: name for role, name in named.items() if name}
        return TableOptions(
            columns,
            self.rt_unit,
            self.decimal,
            event_names(events),
            self.miss or (),
            self.keep or (),
            self.trim,
            self.reordered,
            self.pool or (),
        )


@dataclasses.dataclass(frozen=True)
class PageFlags:
    port: Annotated[int | None, Option(min=0, max=65535, help="Of the live page. Default: 8765, or any free one.")] = (
        None
    )
    listen: Annotated[str, Option(metavar="ADDRESS", help="Any other opens the page to the lab, with a token.")] = (
        "127.0.0.1"
    )
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the page.")] = False
    blind: Annotated[bool, Option("--blind", help="Show quality, and hide effects.")] = False

    def watch(self) -> "Watch":
        from rtmsi.session.live.watch import Viewing, Watch

        return Watch(Viewing(self.port, self.listen, not self.no_browser, self.blind))


@dataclasses.dataclass(frozen=True)
class NetworkFlags:
    network: Annotated[str | None, Option(metavar="local|lab", help="Where LSL looks. Default: this computer.")] = None
    peer: Annotated[list[str] | None, Option(metavar="HOST", help="Another computer for LSL to ask.")] = None

    def configure(self, scope: str = "local", peers: Sequence[str] = ()) -> "Network":
        """`scope` and `peers` are the rig's."""
        from rtmsi.streams import lsl

        if self.network not in (None, "local", "lab"):
            raise RtmsiError(f"--network is local or lab; found '{self.network}'.")
        network = lsl.Network(self.network or scope, [*peers, *(self.peer or ())])
        lsl.configure(network)
        return network


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees each field of a dataclass parameter as an option; the command gets the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [parameter for name, parameter in own.items() if name not in groups]
    for parameters in fields.values():
        flat += parameters.values()

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        built = {name: groups[name](**{field: values.pop(field) for field in fields[name]}) for name in groups}
        command(**values, **built)

    wrapper.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in flat}
    return wrapper
