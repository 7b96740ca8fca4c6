import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmsi.engine.events.trigger_line import TriggerLine

SFREQ = 250


def read(values, cuts=()):
    line, found = TriggerLine(SFREQ), []
    edges = sorted({0, len(values), *(cut % len(values) for cut in cuts)})
    for first, last in itertools.pairwise(edges):
        found += line.push(first, np.asarray(values[first:last], dtype=np.float32), np.arange(first, last) / SFREQ)
    return [(event.sample, int(event.texts[0])) for event in [*found, *line.finish(len(values))]]


cuts = st.lists(st.integers(0, 10**5), max_size=30)
trials = st.lists(
    st.tuples(st.integers(1, 255), st.integers(1, 120), st.integers(150, 600), st.integers(0, 255)),
    min_size=4,
    max_size=12,
)


@settings(max_examples=300)
@given(
    trials, st.sampled_from([0, 1, 0xFF, 0xFF00, 0xFCFF]) | st.integers(0, 0xFFFF), st.booleans(), st.booleans(), cuts
)
def test_pulses_are_read_at_any_rest_width_and_chunking(trials, rest, buttons, stairs, cuts):
    line, expected = [0] * 100, []
    for code, width, gap, early_bits in trials:
        pulse = np.full(width, code)
        expected.append((len(line), code))
        if stairs and width > 2:  # some bits come a sample early, and leave a sample late
            pulse[[0, -1]] = code & early_bits or code
        pulse = np.pad(pulse, (0, gap))
        if buttons:  # it overlaps the code, or outlasts it, or comes after
            pressed = 5 + early_bits % 60
            pulse[pressed : pressed + 20] |= 256
            if width not in (pressed - 1, pressed, pressed + 1, pressed + 2):
                expected.append((len(line) + pressed, 256))
            else:
                pulse &= 255
        line += pulse.tolist()
    status_bits = -0x680000  # BioSemi's word is negative
    assert read((np.array(line) ^ rest) + status_bits, cuts) == expected


@given(st.lists(st.integers(1, 255), min_size=4, max_size=12, unique=True), st.integers(5, 700), cuts)
def test_codes_that_are_held_until_the_next(codes, hold, cuts):
    assert read(np.repeat([0, *codes], hold), cuts) == [(hold * k, code) for k, code in enumerate(codes, 1)]


@given(st.lists(st.tuples(st.sampled_from([-1, 0, 1, 2, 3, 7, 256, 259]), st.integers(1, 900)), min_size=1), cuts)
def test_whatever_comes_the_chunking_changes_nothing(words, cuts):
    line = np.repeat(*zip(*words, strict=True))
    assert read(line, cuts) == read(line)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([(3, 4), (0, 200), (1, 3), (0, 200)], [(204, 1)]),
        ([(255, 900), (0, 600), (1, 3), (0, 200)], [(1500, 1)]),
        ([(5, 400), (1, 400), (3, 400), (2, 400), (5, 400)], [(400, 1), (800, 3), (1200, 2), (1600, 5)]),
        ([(0, 9), (1, 9), (9, 9), (1, 9), (0, 9)], [(9, 1), (18, 9)]),
        ([(-1, 9), (10, 1), (-1, 4), (0, 1), (-1, 9), (10, 1), (-1, 9)], [(9, 10), (24, 10)]),
        ([(-1, 9), (1, 1), (-1, 9), (1, 1), (-1, 9), (2, 1), (-1, 9)], [(9, 1), (19, 1), (29, 2)]),
        ([(0, 9), (256, 900), (0, 50), (256, 900), (0, 50)], [(9, 256), (959, 256)]),
    ],
    ids=[
        "starts in a pulse",
        "power-on level",
        "starts held",
        "button in the low byte",
        "BrainAmp",
        "no return",
        "mostly down",
    ],
)
def test_lines_as_labs_have_them(words, expected):
    assert read(np.repeat(*zip(*words, strict=True))) == expected
