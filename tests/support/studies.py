"""Studies for tests, in a folder with an untidy name."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.making import merged, paradigm_data, write_toml

FOLDER = Path("Müller's study (2)")


def write_study(trials=4, **changes):
    """Its session is two short paradigms, `first` and `second`."""
    FOLDER.mkdir(exist_ok=True)
    conditions = {name: {"trials": trials} for name in ("A", "V", "AV")}
    for name in ("first", "second"):
        write_toml(FOLDER / f"{name}.toml", paradigm_data(name=name, conditions=conditions))
    study = {"name": "pilot", "rig": "simulated", "session": ["first.toml", "second"], "people": 3}
    study["ask"] = {"age": "number", "hand": ["left", "right"], "sex": "text"}
    return write_toml(FOLDER / "study.toml", {"format": 1, "study": merged(study, changes)})


def bids_errors(root):
    apart = ["unshare", "--net"] if os.geteuid() == 0 else []  # as root, the validator gets no network at all
    validator = [*apart, Path(sys.executable).with_name("bids-validator-deno"), root, "--format", "json"]
    env = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "NO_COLOR": "1"}
    issues = json.loads(subprocess.run(validator, capture_output=True, env=env).stdout)["issues"]["issues"]
    assert issues
    return [issue for issue in issues if issue["severity"] == "error"]
