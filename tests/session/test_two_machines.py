"""Two computers, made of network and time namespaces that reach nothing but each other."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Effects, Setup
from tests.support.desktop import background
from tests.support.making import fold, load, paradigm, paradigm_data, result, rig_file, row, write_toml
from tests.support.programs import only

BOOTH, RACK = "10.99.0.1", "10.99.0.2"


@pytest.fixture
def hosts():
    names = [f"rtmsi-{os.getpid()}-{name}" for name in ("booth", "rack")]
    if subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode:
        pytest.skip("network namespaces need root")
    steps = [f"netns add {names[1]}", f"-n {names[0]} link add cable type veth peer name cable netns {names[1]}"]
    for name, address in zip(names, (BOOTH, RACK), strict=True):
        steps += [
            f"-n {name} {step}" for step in (f"addr add {address}/30 dev cable", "link set cable up", "link set lo up")
        ]
    try:
        for step in steps:
            subprocess.run(["ip", *step.split()], check=True)
        booth, rack = (["nsenter", f"--net=/run/netns/{name}"] for name in names)
        yield booth, [*rack, "unshare", "--time", "--monotonic", "5000", "--fork", "--kill-child"]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


@pytest.mark.slow
def test_presenter_and_amplifier_apart_give_the_verdicts_of_one_clock(rtmsi, desktop, hosts):
    booth, rack = hosts
    analysis = {"steady_state": {"frequencies": [18, 40]}, "additive": None}
    changes = {"conditions": {"A": None, "AV": None, "V": {"trials": 12}}, "analysis": analysis}
    design = write_toml("design.toml", paradigm_data(**changes))
    script = Path(__file__).with_name("remote_amplifier.py")
    with background(*rack, sys.executable, script, design, BOOTH, stdout=subprocess.PIPE, text=True) as amplifier:
        try:
            assert amplifier.stdout.readline() == "ready\n"
            rig = rig_file(peers=[RACK], amplifier={"stream": "remote"})
            run = rtmsi("run", design, "--rig", rig, "--subject", "1", "--json", env=desktop.env, prefix=booth)
            assert run.url
            # The other way round as well: a recorder beside the amplifier.
            monitor = rtmsi("monitor", "--peer", BOOTH, "--record", "rack.xdf", "--json", prefix=rack)
            assert amplifier.stdout.readline() == "attached\n"
            assert monitor.url
            desktop.key("Return")
            apart = [run.json(), monitor.json()]
        finally:
            amplifier.kill()

    one_clock = result(fold(simulated_chunks(paradigm(**changes), Setup(2, effects=Effects(snr=100)))))
    at = {"channel": "Oz", "frequency": 18}
    for found in apart:
        assert [item["detected"] for item in found["steady_state"]] == [
            item["detected"] for item in one_clock["steady_state"]
        ]
        assert row(found, **at)["detected"]
        assert row(found, **at)["phase_deg"] == pytest.approx(row(one_clock, **at)["phase_deg"], abs=15)
    assert load(only("data/*.xdf"))["rtmsi-simulated-eeg"]["clock_values"][0] == pytest.approx(-5000, abs=0.1)
