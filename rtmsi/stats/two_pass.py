"""SciPy's `sosfiltfilt`, for all channels at once.

SciPy goes through each channel sample by sample. A filter is linear, so a block of output is a matrix times the block
of input, plus a matrix times the state that the last block left. SciPy gives those matrices, as its responses to unit
inputs and unit states.
"""

import numpy as np

from rtmsi.arrays import Floats

_BLOCK = 32  # samples


class TwoPassFilter:
    def __init__(self, sections: Floats) -> None:
        from scipy import signal  # it takes half a second to load

        count = 2 * len(sections)
        units = np.eye(count + _BLOCK)  # a row for each unit state, and then for each unit input
        states = units[:, :count].reshape(len(units), -1, 2).swapaxes(0, 1)
        outputs, states = signal.sosfilt(sections, units[:, count:], zi=states)
        self._to_output = np.ascontiguousarray(outputs.T)
        self._to_state = np.ascontiguousarray(states.swapaxes(0, 1).reshape(len(units), count).T)
        self._at_rest = signal.sosfilt_zi(sections).ravel()  # after a long input of 1
        self._mirrored = 3 * len(sections)

    def _one_pass(self, samples: Floats) -> Floats:
        """Samples × channels, as if the first sample had always stood."""
        length, channels = samples.shape
        count = len(self._at_rest)
        whole, rest = divmod(length, _BLOCK)
        # Each block holds the state at its start, and then its samples.
        blocks = np.empty((whole + 1, count + _BLOCK, channels))
        blocks[:whole, count:] = samples[: whole * _BLOCK].reshape(whole, _BLOCK, channels)
        blocks[whole, count:] = 0
        blocks[whole, count : count + rest] = samples[whole * _BLOCK :]
        blocks[0, :count] = np.outer(self._at_rest, samples[0])
        for block, next_state in zip(blocks, blocks[1:, :count], strict=False):
            np.dot(self._to_state, block, out=next_state)
        return np.asarray((self._to_output @ blocks).reshape(-1, channels)[:length])

    def __call__(self, data: Floats) -> Floats:
        """Channels × samples. Each end is extended by its own point reflection."""
        samples = data.T
        edge = min(self._mirrored, len(samples) - 1)
        before = 2 * samples[0] - samples[edge:0:-1]
        after = 2 * samples[-1] - samples[-2 : -edge - 2 : -1]
        forward = self._one_pass(np.concatenate([before, samples, after]))
        both = self._one_pass(forward[::-1])[::-1]
        return both[edge : edge + len(samples)].astype(data.dtype).T
