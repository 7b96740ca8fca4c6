"""The manual's examples run, and its reference pages leave nothing out."""

import re
import shlex
import tomllib
import typing
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from rtmsi.cli import app
from rtmsi.design.loading.paradigm_file import make_paradigm
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig import model as rig
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import Rig
from rtmsi.design.study import StudyFile
from rtmsi.design.toml_files import validate

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "benchmarks/README.md")]
PAGES += [*sorted(ROOT.glob("docs/*.md")), ROOT / "hardware/stimulator/README.md"]
# These need a booth or a stream. The tests in booth/ and session/ run them; here their options are checked.
LIVE = {"demo", "run", "check", "calibrate", "monitor", "streams", "study"}


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_and_links(page, command):
    text, names = page.read_text(encoding="utf-8"), {}
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], anchor
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python" and "rtmsi.connect(" in block:  # it needs a window; tests/booth runs the example
            compile(block, page.name, "exec")
        elif language == "python":
            exec(block, names)
        elif language == "toml" and "format" in (content := tomllib.loads(block)):
            if "stimuli" in content:
                make_paradigm(content, Path(page.name))
            else:
                validate(StudyFile if "study" in content else rig.Rig, content, page.name)
        for line in re.findall(r"^rtmsi (.*)", block, re.MULTILINE) if language == "sh" else ():
            name, *args = shlex.split(line, comments=True)
            if name in LIVE or "--lsl" in args or "--follow" in args:
                typer.main.get_command(app).commands[name].make_context(name, args)
            else:
                files = [path for arg in args for path in (sorted(Path().glob(arg)) if "*" in arg else [arg])]
                if name == "replay":
                    files[files.index("--speed") + 1] = 1000
                command(name, *files, *("--no-browser", "--port", 0) * (name == "replay"))


def tables_within(kind):
    """This table, and all that its keys can hold."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {kind}.union(*(tables_within(field.annotation) for field in kind.model_fields.values()))
    return set().union(*map(tables_within, typing.get_args(kind)))


@pytest.mark.parametrize(
    ("page", "file"), [("paradigms", Paradigm), ("rigs", Rig), ("rigs", Calibration), ("study", StudyFile)]
)
def test_every_key_is_in_the_reference(page, file):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    models = tables_within(file)
    assert {
        key for model in models for key in model.model_fields if not re.search(rf"[`.\[]{key}[`.\]]", text)
    } == set()


def test_every_warning_and_option_is_explained():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("rtmsi/**/*.py"))
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    codes = set(re.findall(r'(?:alerts\.add|Alert|Damage)\(\s*"(\w+)"', source))
    commands = typer.main.get_command(app).commands.values()
    options = {name for command in commands for param in command.params for name in param.opts if name.startswith("--")}
    assert len(codes) > 20
    assert {word for word in codes | options if word not in manual} == set()
