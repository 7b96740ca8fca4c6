from typing import Annotated

from typer import Option

from rtmsi.cli.options import NetworkFlags, grouped


@grouped
def streams(lab: NetworkFlags, as_json: Annotated[bool, Option("--json", help="Print them as JSON.")] = False) -> None:
    """List the LSL streams in reach."""
    from rtmsi.cli.ending import print_json
    from rtmsi.figures.tables import Table
    from rtmsi.streams import lsl
    from rtmsi.views.terminal import print_tables, say

    lab.configure()
    found = [item.stream for item in lsl.discover(bool, timeout=1.5)]
    rows = [
        {
            "name": s.name,
            "type": s.type,
            "channels": len(s.channels),
            "sfreq": s.sfreq,
            "host": s.hostname,
            "source_id": s.source_id,
        }
        for s in found
    ]
    if as_json:
        print_json({"format": 1, "streams": rows})
    else:
        header = ("Name", "Type", "Channels", "Hz", "Host", "Source")
        print_tables(
            [
                Table(
                    "LSL streams",
                    header,
                    [[f"{v:g}" if isinstance(v, float) else str(v) for v in row.values()] for row in rows],
                )
            ]
        )
    if not found:
        say(str(lsl.not_found("any", [])))
