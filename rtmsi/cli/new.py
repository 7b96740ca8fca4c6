from pathlib import Path
from typing import Annotated

from typer import Argument

from rtmsi import link
from rtmsi.errors import RtmsiError, choices


def new(
    name: Annotated[
        str | None, Argument(help="A shipped paradigm or rig, or: study. Without it, all are listed.")
    ] = None,
    file: Annotated[Path | None, Argument(help="Default: NAME.toml in this folder.")] = None,
) -> None:
    """Copy a shipped paradigm, rig or study, for editing."""
    from rtmsi.design.toml_files import shipped, shipped_folder, shipped_scripts
    from rtmsi.figures.tables import Table
    from rtmsi.views.terminal import print_tables, say

    scripts = shipped_scripts() | {"rtmsi_link": Path(link.__file__)}
    kinds = {"Paradigms": shipped("paradigm"), "Scripts": scripts, "Rigs": shipped("rig")}
    kinds["Studies"] = {"study": shipped_folder("paradigm") / "studies" / "study.toml"}
    if name is None:
        rows = {kind: [[key, _description(path)] for key, path in paths.items()] for kind, paths in kinds.items()}
        print_tables(Table(kind, ("Name", "What it is"), items) for kind, items in rows.items())
        return
    known = {key: path for paths in kinds.values() for key, path in paths.items()}
    if name not in known:
        raise RtmsiError(f"No paradigm or rig '{name}' is shipped. {choices(name, known, most=40)}")
    source = known[name]
    target = file or Path(name + source.suffix)
    stimuli = _stimulus_files(source) if name in kinds["Paradigms"] else []
    _copy(source, target)
    if name == "rtmsi_link":
        say(f"Wrote {target}. Put it beside your script, and write there: import {target.stem} as rtmsi")
    elif name == "study":
        say(f"Wrote {target}. Edit it, then run: rtmsi study {target}")
    else:
        say(f"Wrote {target}. Edit it, then use its path in place of '{name}'.")
    for stimulus_file in stimuli:
        copy = target.parent / stimulus_file
        if copy.exists():
            say(f"It uses {copy}, which was there already and is left as it is.")
        else:
            _copy(source.parent / stimulus_file, copy)
            say(f"Wrote {copy}.")


def _description(path: Path) -> str:
    from rtmsi.design.toml_files import read_toml

    if path.suffix == ".py":
        return path.read_text(encoding="utf-8").partition("\n")[0].strip('".')
    return str(read_toml(path).get("description", "A session of paradigms for each subject, led from a start page"))


def _stimulus_files(paradigm: Path) -> list[str]:
    from rtmsi.design.loading.paradigm_file import load_paradigm

    return [file.name for file in load_paradigm(paradigm).files]


def _copy(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as copy:
            copy.write(source.read_bytes())
    except OSError as error:
        raise RtmsiError(f"{target} cannot be created ({error.strerror}). Choose another name.") from None
