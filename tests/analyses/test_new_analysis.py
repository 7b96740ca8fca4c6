"""The example of docs/architecture.md, added to the list and to nothing else."""

import json
import re
from pathlib import Path

from rtmsi.analyses import ANALYSES, analyze_files, run_tests
from rtmsi.options import Options
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import Setup
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.page import page_state
from tests.support.making import paradigm

PAGE = Path(__file__).parents[2] / "docs/architecture.md"


def test_it_reaches_the_json_the_terminal_the_report_and_the_page(command):
    (code,), names = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL), {}
    exec(code, names)
    write_simulation(paradigm(trials=6), Setup(2, 200), path := Path("run.xdf"))
    ANALYSES.append(names["SWING"])
    try:
        output = command("analyze", path, "--json", "--report", "run.html")
        snapshot = analyze_files([path], Options())
        page = page_state(MonitorState(snapshot, tests=run_tests(snapshot.totals)), {"view": "Swing"})
    finally:
        ANALYSES.pop()
    rows = json.loads(output.out)["swing"]
    assert [row["channel"] for row in rows] == ["Oz", "Cz"]
    assert all(20 < row["peak_to_peak"] < 200 for row in rows)
    assert "Median swing" in output.err
    assert "Median swing" in Path("run.html").read_text(encoding="utf-8")
    assert [panel["title"] for panel in page["panels"]] == ["Median swing"]
