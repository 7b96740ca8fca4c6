"""The page's files. Plotly's script comes from its installed package, so nothing is ever fetched."""

import functools
import importlib.util
import json
import re
from pathlib import Path

from rtmsi.figures import journal

# The scripts that the live page and reports share, in the order in which they load.
SHARED_SCRIPTS = (
    "plotly.js",
    "terms.js",
    "text.js",
    "figures.js",
    "drawings.js",
    "journal-style.js",
    "journal.js",
    "saving.js",
)
LIVE_PAGE = ("index.html", "style.css", *SHARED_SCRIPTS, "panels.js", "notes.js", "page.js")
REPORT_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_FOLDER = Path(__file__).with_name("static")


def _lines_of(name: str) -> list[str]:
    return _FOLDER.with_name(name).read_text(encoding="utf-8").splitlines()


def terms() -> dict[str, str]:
    """Return the meaning of each term in the glossary's tables, by its name in lower case."""
    meanings = {}
    for line in _lines_of("glossary.md"):
        if line.startswith("| **"):
            term, meaning = line.split("|")[1:3]
            meanings[term.strip(" *").lower()] = meaning.strip()
    return meanings


def references(text: str) -> list[str]:
    """Return the entries of the list of references that this text cites, by their first author and their year."""
    cited = []
    for line in _lines_of("references.md"):
        if not line.startswith("- "):
            continue
        entry = line.lstrip("-\\* ")
        author = re.split(r",| \(", entry)[0]
        year = entry.partition("(")[2][:4]
        # A second author or "et al." may stand between the two.
        if re.search(rf"{author}[^.;]{{0,16}}\.?,? \(?{year}", text):
            cited.append(entry)
    return cited


@functools.cache
def asset(name: str) -> str:
    """Return the text of one of the page's files."""
    if name == "terms.js":
        return f"const TERMS = {json.dumps(terms())};"
    if name == "journal-style.js":
        return f"const JOURNAL = {json.dumps(journal.STYLE)};"
    path = _FOLDER / name
    if name == "plotly.js":
        spec = importlib.util.find_spec("plotly")
        assert spec and spec.origin
        path = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    return path.read_text(encoding="utf-8")
