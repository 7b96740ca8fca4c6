"""SciPy's two-pass Butterworth filter, applied to all channels at once.

`sosfiltfilt` goes through one sample of one channel at a time. But a filter is linear: a block's output and the state
that it leaves are matrix products of its input and the state before. The matrices come from SciPy's own filter.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats

_BLOCK = 48  # samples


class _BlockFilter(NamedTuple):
    input_to_output: Floats
    input_to_state: Floats
    state_to_output: Floats
    state_to_state: Floats
    settled: Floats  # the state after an input of 1 that has always been there
    pad: int  # samples that are mirrored at each edge


@functools.cache
def _design(sfreq: float, highpass: float | None, lowpass: float | None, order: int) -> _BlockFilter:
    from scipy import signal

    parts = [signal.butter(order, highpass, "highpass", fs=sfreq, output="sos")] if highpass else []
    parts += [signal.butter(order, lowpass, "lowpass", fs=sfreq, output="sos")] if lowpass else []
    sections = np.vstack(parts)
    states = 2 * len(sections)
    # Each column is an impulse, in one sample of the input or in one value of the state.
    impulses = np.eye(_BLOCK + states)
    output, state = signal.sosfilt(
        sections, impulses[:_BLOCK], axis=0, zi=impulses[_BLOCK:].reshape(len(sections), 2, -1)
    )
    (of_input, of_state) = np.hsplit(output, [_BLOCK])
    (from_input, from_state) = np.hsplit(state.reshape(states, -1), [_BLOCK])
    matrices = map(np.ascontiguousarray, (of_input, from_input, of_state, from_state))
    return _BlockFilter._make([*matrices, signal.sosfilt_zi(sections).ravel(), 3 * len(sections)])


def _one_pass(design: _BlockFilter, samples: Floats) -> Floats:
    """Of samples × channels."""
    count, channels = samples.shape
    blocks = np.zeros((-(-count // _BLOCK), _BLOCK, channels))
    blocks.reshape(-1, channels)[:count] = samples
    states = np.empty((len(blocks), len(design.settled), channels))
    states[0], states[1:] = np.outer(design.settled, samples[0]), design.input_to_state @ blocks[:-1]
    for before, state in itertools.pairwise(states):
        state += design.state_to_state @ before
    output = design.input_to_output @ blocks
    output += design.state_to_output @ states
    return np.asarray(output.reshape(-1, channels)[:count])


def two_pass_butterworth(
    data: Floats, sfreq: float, highpass: float | None, lowpass: float | None, order: int
) -> Floats:
    """Of channels × samples."""
    design = _design(sfreq, highpass, lowpass, order)
    samples = data.T
    pad = min(len(samples) - 1, design.pad)
    before = 2 * samples[0] - samples[pad:0:-1]
    after = 2 * samples[-1] - samples[-2 : -pad - 2 : -1]
    forwards = _one_pass(design, np.concatenate([before, samples, after]))
    return _one_pass(design, forwards[::-1])[::-1][pad : pad + len(samples)].astype(data.dtype).T
