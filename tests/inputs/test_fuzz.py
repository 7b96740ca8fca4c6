"""Damaged copies of every kind of file that rtmsi parses itself. Each gives a result or a message."""

import gzip
import os
import random
from contextlib import suppress
from pathlib import Path

import pytest

import rtmsi
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.rig.model import load_rig
from rtmsi.design.toml_files import shipped
from rtmsi.streams.chunks import Samples
from tests.inputs.test_files import export, raw
from tests.inputs.test_lab_tables import FORMS, plain
from tests.support.connectors import Sender, pulses
from tests.support.making import write_xdf

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::ResourceWarning")
COPIES = int(os.environ.get("RTMSI_FUZZ_COPIES", 40))
TOKENS = [
    b"",
    b"\0",
    b'"',
    b"\n",
    b",",
    b";",
    b"\t",
    b"-",
    b".",
    b"0",
    b"1e99",
    b"nan",
    b"inf",
    b"[",
    b"=",
    b"\xff",
    b"#",
]
TOKENS += [b"9" * 400, "²٣".encode(), b"n/a"]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = int(len(content) * rng.random() ** 3)  # headers matter most
        kind, token = rng.randrange(8), rng.choice(TOKENS)
        if kind == 0:
            del content[at:]
        elif kind < 3:
            content[at : at + 1] = rng.randbytes(1)
        elif kind < 5:
            content[at : at + len(token)] = token
        else:
            content[at : at + rng.randrange(8)] = token
    return bytes(content)


def survives(name, content, read):
    Path(name).write_bytes(content)
    assert read(name)
    for seed in range(COPIES):
        Path(name).write_bytes(damaged(content, random.Random(seed)))
        with suppress(rtmsi.RtmsiError):
            read(name)


@pytest.mark.parametrize("form", [*FORMS, "plain"])
def test_trial_tables(form):
    content, options, _ = FORMS.get(form, (plain(), {}, {}))
    survives(
        "table.txt",
        content if isinstance(content, bytes) else content.encode(),
        lambda name: rtmsi.race(name, **options),
    )


@pytest.mark.parametrize(("kind", "name", "load"), [("paradigm", "tour", load_paradigm), ("rig", "biosemi", load_rig)])
def test_toml(kind, name, load):
    lines = shipped(kind)[name].read_bytes().splitlines()
    survives("own.toml", b"\n".join(line.partition(b"  #")[0] for line in lines if not line.startswith(b"#")), load)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("with_markers", [True, False])
def test_xdf(pack, with_markers):
    sender = Sender([("Trig1", pulses())], **({} if with_markers else {"markers": []}))
    short = [chunk for chunk in sender.chunks() if not isinstance(chunk, Samples) or chunk.stamps[0] < 108]
    survives("damaged.xdf", pack(write_xdf("run.xdf", short).read_bytes()), rtmsi.analyze)


def test_a_signal_in_a_table():
    rows = (f"{k / 100},{k * 7 % 23},{k * k % 31},{int(k == 150)}" for k in range(400))
    survives("muse.csv", "\n".join(["timestamps,TP9,AF7,Marker0", *rows]).encode(), rtmsi.analyze)


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("events", b"onset\tduration\ttrial_type\tvalue\tresponse_time\n1\t0\tA\t1\t0.3\n2\t1\tBAD\tn/a\tn/a\n"),
        ("channels", b"name\ttype\tstatus\nOz\tEEG\tgood\nCz\tTRIG\tbad\n"),
    ],
)
def test_bids_tables(kind, content):
    path = export("sub-1_task-x_eeg.vhdr", raw().crop(0, 4))
    survives(f"sub-1_task-x_{kind}.tsv", content, lambda _: rtmsi.analyze(path))
