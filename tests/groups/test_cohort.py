import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from rtmsi.groups import work_order
from rtmsi.inputs.recordings import files_of
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import paradigm, paradigm_data, row, write_toml
from tests.support.programs import until


def test_recordings_in_parallel_with_one_unreadable_file(rtmsi):
    design = paradigm("av-passive", 14, analysis={"contrasts": {}})
    for seed in range(7):
        write_simulation(
            design, Setup(11, 200, seed, Effects(interaction_uv=30)), Path(f"sub-{min(seed, 5)}_run-{seed}.xdf")
        )
    Path("broken.xdf").write_bytes(b"XDF:\1")
    found = rtmsi("group", *Path().glob("*.xdf"), "--channel", "T7", "--json", "--report", "group.html").json()
    assert found["subjects"] == list("012345")
    assert [(warning["code"], "broken.xdf" in warning["message"]) for warning in found["warnings"]] == [
        ("unreadable_file", True),
        ("not_interleaved", False),
        ("repeated_run", False),
    ]
    assert "broken.xdf" in row(found, "people", subject="broken")["excluded"]
    grand = row(found["group"], "grand_averages", contrast="AV − (A + V)")
    assert any(start <= 0.07 <= stop for start, stop in grand["runs"])
    assert sum(row(found["group"], "chi_square")["counts"]) == 6
    seen = pd.read_csv("group.csv").query("subject == '5' and analysis == 'trials' and variable == 'seen'")
    assert seen["value"].tolist() == [28] * 3


@pytest.fixture
def cohort():
    design = paradigm("av-passive", 11, analysis={"contrasts": {}})
    for seed in range(6):
        write_simulation(design, Setup(2, 200, seed), Path(f"sub-{seed}.xdf"))
    return sorted(Path().glob("*.xdf"))


def test_a_person_is_remembered_until_the_file_the_options_or_the_code_change(cohort, command, monkeypatch):
    monkeypatch.setenv("RTMSI_CACHE", "cache")
    analysed, analyze = [], work_order.analyze_files
    monkeypatch.setattr(
        work_order,
        "analyze_files",
        lambda *given, **named: analysed.append(given[0][0].stem) or analyze(*given, **named),
    )

    def group(*more, files=cohort[:2]):
        analysed.clear()
        document = command("group", *files, "--jobs", 1, "--json", *more).out
        return sorted(analysed), document, Path("group.csv").read_bytes()

    both = ["sub-0", "sub-1"]
    first, again = group(), group()
    assert (first[0], again[0], first[1:]) == (both, [], again[1:])
    assert group(files=cohort[:3])[0] == ["sub-2"]
    assert group("--no-cache") == first

    facts = cohort[1].stat()
    cohort[1].write_bytes(cohort[1].read_bytes().replace(b">Oz<", b">O1<"))
    os.utime(cohort[1], ns=(facts.st_atime_ns, facts.st_mtime_ns))
    assert group()[0] == ["sub-1"]
    for entry in Path("cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert group()[0] == group("--no-reject")[0] == both
    for epoch, expected in (([-0.2, 0.5], both), ([-0.2, 0.5], []), ([-0.2, 0.4], both)):
        design = write_toml("mine.toml", paradigm_data("av-passive") | {"analysis": {"epoch": epoch}})
        assert group("--paradigm", design)[0] == expected
    monkeypatch.setattr("rtmsi.groups.cache.code_version", lambda: "another")
    assert group("--paradigm", design)[0] == both

    monkeypatch.setenv("RTMSI_CACHE", "group.csv/cache")
    assert "Nothing could be remembered" in command("group", cohort[0]).err


def test_files_beside_a_recording_count_as_part_of_it():
    names = ["sub-1_eeg.vhdr", "sub-1_events.tsv", "markers.vmrk", "sub-1_report.html", "sub-10_eeg.vhdr", "sub-1.xdf"]
    for name in names:
        Path(name).write_text("MarkerFile=markers.vmrk\r\n")
    assert {file.name for file in files_of(Path(names[0]))} == {*names[:3], "sub-1.xdf"}
    assert files_of(Path("sub-1.xdf")) == [Path("sub-1.xdf")]


@pytest.fixture
def dask(tmp_path):
    """Starts a real scheduler or worker, on loopback alone."""
    started = []

    def start(role, *args, before=()):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [*before, sys.executable, "-m", "dask", role, *args, *local]
        with (tmp_path / f"{role}-{len(started)}.log").open("w") as log:
            started.append(subprocess.Popen(command, cwd="/", stdout=log, stderr=log))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def start_scheduler(dask):
    process = dask("scheduler", "--port", "0", "--scheduler-file", Path("scheduler.json").absolute())
    written = until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text(), "the scheduler")
    return process, json.loads(written)["address"]


ONE_AT_A_TIME = ("--nthreads", "1", "--no-nanny")
# The worker that loads this dies as it begins its first person.
KEEPS_ITS_OWN_CLASS = """
from dataclasses import dataclass
from rtmsi.plugin import Analysis, GroupResult

@dataclass
class Kept:
    conditions: int

MINE = Analysis(
    keep=lambda results: Kept(len(results.rts)),
    group=lambda people: GroupResult({"mine": [person.of(Kept) for person in people]}),
)
"""
DYING = """
import os, signal
import rtmsi.groups.work_order
rtmsi.groups.work_order.analyze_files = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(cohort, dask, rtmsi, command):
    _, address = start_scheduler(dask)
    Path("dying.py").write_text(DYING)
    Path("mine.py").write_text(KEEPS_ITS_OWN_CLASS)
    own = ("--analysis", "mine.py")
    remote = rtmsi("group", *cohort, "--scheduler", address, "--no-cache", "--json", "--out", "cluster.csv", *own)
    remote.until(lambda: "Waiting for the first worker" in remote.err, "it to wait")
    doomed = dask("worker", address, *ONE_AT_A_TIME, "--preload", Path("dying.py").absolute())
    assert until(doomed.poll, "the kill") == -signal.SIGKILL
    remote.until(lambda: "No worker is left" in remote.err, "a word on that")
    for _ in range(2):
        dask("worker", address, *ONE_AT_A_TIME)
    assert remote.json() == json.loads(command("group", *cohort, "--jobs", 1, "--no-cache", "--json", *own).out)
    assert len(remote.json()["group"]["mine"]) == len(cohort)
    assert Path("cluster.csv").read_bytes() == Path("group.csv").read_bytes()


@pytest.mark.slow
def test_a_scheduler_that_dies_ends_the_wait(cohort, dask, rtmsi):
    scheduler, address = start_scheduler(dask)
    remote = rtmsi("group", *cohort, "--scheduler", address, "--no-cache")
    remote.until(lambda: "Waiting for the first worker" in remote.err, "it to wait")
    scheduler.kill()
    assert "went away" in remote.wait(2).err
    assert "Traceback" not in remote.err
    assert not Path("group.csv").exists()


@pytest.mark.skipif(os.geteuid() != 0, reason="hiding a folder from one process takes root")
def test_a_file_that_the_workers_cannot_see_is_named(cohort, dask, rtmsi):
    (laptop := Path("laptop").absolute()).mkdir()
    hidden = cohort[1].rename(laptop / cohort[1].name)
    without_it = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', laptop)
    _, address = start_scheduler(dask)
    dask("worker", address, *ONE_AT_A_TIME, before=without_it)
    failed = rtmsi("group", cohort[0], hidden, "--scheduler", address).wait(2)
    assert f"cannot see {hidden}" in failed.err
    assert not Path("group.csv").exists()


def test_without_dask_or_a_scheduler_it_says_what_to_do(cohort, command, monkeypatch):
    assert "No Dask scheduler" in command("group", cohort[0], "--no-cache", "--scheduler", "pigeon://x", code=2).err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in command("group", cohort[0], "--no-cache", "--scheduler", "tcp://127.0.0.1:1", code=2).err
    assert "Table of 1" in command("group", cohort[0]).err
