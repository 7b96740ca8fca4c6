from pathlib import Path
from typing import Annotated

from typer import Argument

from rtmsi.errors import RtmsiError, choices


def new(
    name: Annotated[str | None, Argument(help="A shipped paradigm or rig. Without it, all are listed.")] = None,
    file: Annotated[Path | None, Argument(help="Default: NAME.toml in this folder.")] = None,
) -> None:
    """Copy a shipped paradigm or rig, for editing."""
    from rtmsi.design.toml_files import read_toml, shipped
    from rtmsi.figures.tables import Table
    from rtmsi.views.terminal import print_tables, say

    kinds = {"Paradigms": shipped("paradigm"), "Rigs": shipped("rig")}
    if name is None:
        rows = {
            kind: [[key, read_toml(path)["description"]] for key, path in paths.items()]
            for kind, paths in kinds.items()
        }
        print_tables(Table(kind, ("Name", "What it is"), items) for kind, items in rows.items())
        return
    known = kinds["Paradigms"] | kinds["Rigs"]
    if name not in known:
        raise RtmsiError(f"No paradigm or rig '{name}' is shipped. {choices(name, known, most=40)}")
    target = file or Path(f"{name}.toml")
    try:
        with target.open("xb") as copy:
            copy.write(known[name].read_bytes())
    except OSError as error:
        raise RtmsiError(f"{target} cannot be created ({error.strerror}). Choose another name.") from None
    say(f"Wrote {target}. Edit it, then use its path in place of '{name}'.")
