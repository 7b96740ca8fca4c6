"""The page's files. Plotly's script comes from its installed package, so nothing is ever fetched."""

import functools
import importlib.util
from pathlib import Path


@functools.cache
def asset(name: str) -> str:
    path = Path(__file__).with_name("static") / name
    if name == "plotly.js":
        spec = importlib.util.find_spec("plotly")
        assert spec and spec.origin
        path = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    return path.read_text(encoding="utf-8")
