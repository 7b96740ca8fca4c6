import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import rtmsi as api
from rtmsi.errors import RtmsiError
from rtmsi.timing import now
from tests.support.making import CountingAmplifier, codes, load
from tests.support.programs import until


class Window:
    """As much of PsychoPy's as a connection uses."""

    def __init__(self):
        self.calls = []

    def callOnFlip(self, function, *args):
        self.calls.append((function, args))

    def flip(self):
        before = now()
        while self.calls:
            function, args = self.calls.pop(0)
            function(*args)
        return before, now()


def test_a_script_sends_its_trials_and_reads_the_verdict_of_its_own_monitor(rtmsi):
    monitor = rtmsi("monitor", "--stream", "none", "--markers", "rtmsi-script", "--record", "run.xdf", "--json")
    assert monitor.url
    window, flips, rng = Window(), [], np.random.default_rng(0)
    with api.connect() as link:
        assert (link.is_heard, link.conclusions) == (True, [])
        for condition in np.concatenate([rng.permutation(["A", "V", "AV"]) for _ in range(30)]):
            link.onset(window, condition)
            flips.append(window.flip())
            time.sleep(0.06)  # closer markers would count as one stimulus
            link.response("space", rng.uniform(0.002, 0.008) + 0.015 * (condition != "AV"))
        with pytest.raises(RtmsiError, match="would lie in the future"):
            link.response("space", 350)
        monitor.until(lambda: link.conclusions, "a conclusion")
        (conclusion,) = link.conclusions
        assert conclusion.startswith("AV is answered faster than any race of A and V allows, e-value")
    live = monitor.json()
    assert live["race"] == api.analyze("run.xdf")["race"]
    stream = load("run.xdf")["rtmsi-script"]
    assert stream["time_series"][-1] == ["rtmsi/end-on-evidence"]
    stamps = stream["time_stamps"][:-1:2]
    assert all(before <= stamp <= after for stamp, (before, after) in zip(stamps, flips, strict=True))
    trials = api.read_trials("run.xdf")
    assert set(trials["button"]) == {"space"}
    assert trials["rt"].max() < 0.0231


def test_a_passive_script_is_not_said_to_miss_and_hears_no_other_monitor(rtmsi):
    with CountingAmplifier().running() as amplifier, api.connect(responses=False, wait=0) as link:
        monitor = rtmsi("monitor", "--stream", amplifier.stream.name, "--json")
        assert monitor.url
        with api.connect(wait=0) as stranger:
            until(lambda: link.is_heard)

            def send_and_look():
                link.onset(None, "tone")
                time.sleep(0.25)
                return link.result["trials"].get("tone", {}).get("kept", 0) >= 6

            monitor.until(send_and_look)
            assert stranger.result["trials"] == {}
    assert monitor.json()["behaviour"] == []


def test_a_script_that_nobody_records_is_stopped_before_its_first_trial():
    with pytest.raises(RtmsiError, match="would not be recorded"):
        api.connect(wait=0.1)


# It sends six trials, and is ended as its last argument says. Of what is installed, it can import only pylsl.
ALONE = """
import os, sys, time
sys.modules["rtmsi"] = sys.modules["scipy"] = None
import pylsl
pylsl.set_config_content = None
import rtmsi_link as rtmsi

link = rtmsi.connect()
for trial in range(6):
    link.onset(None, sys.argv[1])
    time.sleep(0.03)
    link.response("space")
while sys.argv[2] == "escape" and not link.result["trials"]:
    time.sleep(0.02)
time.sleep(0.5)  # for its outlet to send
sys.exit() if sys.argv[2] == "escape" else os._exit(0)
"""


def run_script(command, *args, prefix=(), env=None):
    if not Path("rtmsi_link.py").exists():
        command("new", "rtmsi_link")
    subprocess.run([*prefix, sys.executable, "-c", ALONE, *args], check=True, timeout=90, env=env)


def test_the_link_works_as_one_file_and_a_script_that_quits_ends_its_monitor(rtmsi, command):
    monitor = rtmsi("monitor", "--stream", "none", "--markers", "rtmsi-script", "--json")
    assert monitor.url
    run_script(command, "A", "escape")
    assert monitor.json()["trials"]["A"]["seen"] == 6


@pytest.mark.skipif(os.geteuid() != 0, reason="a network of its own takes root")
def test_a_script_with_lsls_own_settings_and_a_local_monitor_find_each_other(rtmsi, command):
    plain = {"LSLAPICFG": "", "HOME": str(Path.cwd())}
    apart = ("unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
    monitor = rtmsi("monitor", "--stream", "none", "--markers", "rtmsi-script", "--json", prefix=apart, env=plain)
    assert monitor.url
    run_script(
        command, "A", "escape", prefix=("nsenter", f"--net=/proc/{monitor.process.pid}/ns/net"), env=os.environ | plain
    )
    assert monitor.json()["trials"]["A"]["seen"] == 6


def test_a_script_that_is_killed_and_started_again_is_not_pooled(rtmsi, command):
    monitor = rtmsi("monitor", "--stream", "none", "--markers", "rtmsi-script", "--record", "run.xdf", "--json")
    assert monitor.url
    run_script(command, "A", "killed")
    run_script(command, "V", "killed")
    monitor.until_alert("another_script")
    monitor.act("stop")
    assert list(monitor.json()["trials"]) == ["A"]
    assert "another_script" in codes(monitor.json())
    with pytest.raises(RtmsiError, match=r"started 2 times(.|\n)*--markers '#1001'"):
        api.analyze("run.xdf")
    assert list(api.analyze("run.xdf", markers="#1002")["trials"]) == ["V"]
    assert list(api.analyze("run.xdf", markers=["#1001", "#1002"])["trials"]) == ["A", "V"]
