"""A removed folder, a disk that stays full and a closed terminal."""

import csv
import fcntl
import os
import re
import shutil
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest

import rtmsi as api
from rtmsi.timing import now
from tests.support.making import codes, counted, events, load
from tests.support.programs import PATIENCE, only, until

EEG = "rtmsi-simulated-eeg"


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_folder_that_is_removed_or_moved_comes_back_whole(rtmsi):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(1)
    first = load(only("data/*.xdf"))[EEG]["time_series"][0, -1]
    shutil.rmtree("data", ignore_errors=True)
    assert "All of it is in" in demo.until_alert("file_restored")
    demo.until_trials(2)
    Path("data").rename("trash")
    demo.until_trials(4)
    stopped = now()
    demo.act("stop")
    found, recording = demo.json(), only("data/*.xdf")
    counter, last = counted(recording, EEG)
    assert counter[0] == first
    assert last > stopped - 1
    assert len(counter) == round(found["quality"]["seconds"] * 500)
    assert "file_restored" in codes(found)
    assert found["trials"] == api.analyze(recording)["trials"]
    assert len(rows(only("data/*.csv"))) == len(events(recording, "trial"))
    assert only("data/*.html").stat().st_size


@pytest.fixture
def small_disk(tmp_path):
    (folder := tmp_path / "data").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_with_a_disk_that_stays_full_the_whole_recording_and_the_report_go_elsewhere(small_disk, rtmsi, tmp_path):
    (spare := tmp_path / "spare").mkdir()
    demo = rtmsi("demo", "--headless", "--json", env={"TMPDIR": str(spare)})
    demo.until_trials(1)
    first = load(only("data/*.xdf"))[EEG]["time_series"][0, -1]
    with suppress(OSError), (small_disk / "filler").open("wb", buffering=0) as filler:
        while filler.write(bytes(4096)):
            pass
    demo.until_alert("disk_full")
    stopped = now()
    demo.act("stop")
    found, recording = demo.json(code=1), only("spare/*/*.xdf")
    counter, last = counted(recording, EEG)
    assert counter[0] == first
    assert last > stopped - 1
    assert len(counter) == round(found["quality"]["seconds"] * 500)
    assert re.search(r"Recording: (.*)", demo.err)[1] == str(recording.absolute())
    assert list(small_disk.glob("*.html")) == []
    assert only("spare/*/*.html").read_text().endswith("</html>\n")


def test_closing_the_terminal_stops_the_run_and_keeps_the_report():
    master, terminal = os.openpty()
    command = [sys.executable, "-m", "rtmsi", "demo", "--headless", "--port", "0"]
    own_terminal = {"start_new_session": True, "preexec_fn": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)}
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal, **own_terminal) as demo:
        try:
            os.close(terminal)
            shown = b""
            while b"2 kept" not in shown and b"3 kept" not in shown:
                shown += os.read(master, 4096)
            closed = now()
            os.close(master)
            until(lambda: b"<sample_count>" in only("data/*.xdf").read_bytes(), "the recording's end")
            demo.send_signal(1)  # the shell passes the hang-up on, and may be slow to
            assert demo.wait(PATIENCE) == 0
        finally:
            demo.kill()
    assert counted(only("data/*.xdf"), EEG)[1] > closed - 1
    assert events(only("data/*.xdf"), "progress")[-1]["state"] == "stopped"
    assert only("data/*.html").read_text().endswith("</html>\n")


@pytest.mark.slow
def test_a_run_that_is_piped_into_a_program_that_has_gone_keeps_its_report():
    command = [sys.executable, "-m", "rtmsi", "demo", "--headless", "--port", "0", "--trials", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as demo:
        try:
            assert any(b"Live page" in line for line in demo.stdout)
            demo.stdout.close()
            demo.wait(PATIENCE)
        finally:
            demo.kill()
    assert len(events(only("data/*.xdf"), "trial")) == 3
    assert len(counted(only("data/*.xdf"), EEG)[0]) > 2000
    assert only("data/*.html").read_text().endswith("</html>\n")
