"""SciPy's `sosfiltfilt`, for all channels at once.

SciPy goes through each channel sample by sample. A filter is linear, so a block of output is a matrix times the block
of input, plus a matrix times the state that the last block left. SciPy gives those matrices, as its responses to unit
inputs and unit states.
"""

import numpy as np

from rtmsi.arrays import Floats

_BLOCK = 32  # samples


class TwoPassFilter:
    """A zero-phase filter, which runs these second-order sections forwards and then backwards."""

    def __init__(self, sections: Floats) -> None:
        from scipy import signal  # It takes half a second to load.

        n_states = 2 * len(sections)
        units = np.eye(n_states + _BLOCK)  # a row for each unit state, and then for each unit input
        unit_inputs = units[:, n_states:]
        unit_states = units[:, :n_states].reshape(len(units), -1, 2).swapaxes(0, 1)  # SciPy's sections × rows × 2
        outputs, final_states = signal.sosfilt(sections, unit_inputs, zi=unit_states)
        final_states = final_states.swapaxes(0, 1).reshape(len(units), n_states)

        self._to_output = np.ascontiguousarray(outputs.T)
        self._to_state = np.ascontiguousarray(final_states.T)
        self._steady_state = signal.sosfilt_zi(sections).ravel()  # after a long input of 1
        self._padding = 3 * len(sections)

    def _one_pass(self, samples: Floats) -> Floats:
        """Filter samples × channels forwards, as if the signal had always had its first value."""
        length, channels = samples.shape
        n_states = len(self._steady_state)
        full_blocks, left_over = divmod(length, _BLOCK)

        # Each block holds the state at its start, and then its samples. `states` and `inputs` are views of those.
        blocks = np.empty((full_blocks + 1, n_states + _BLOCK, channels))
        states = blocks[:, :n_states]
        inputs = blocks[:, n_states:]
        inputs[:-1] = samples[: full_blocks * _BLOCK].reshape(full_blocks, _BLOCK, channels)
        inputs[-1] = 0
        inputs[-1, :left_over] = samples[full_blocks * _BLOCK :]

        states[0] = np.outer(self._steady_state, samples[0])
        for block, next_state in zip(blocks[:-1], states[1:], strict=True):
            np.dot(self._to_state, block, out=next_state)
        outputs = self._to_output @ blocks
        return np.asarray(outputs.reshape(-1, channels)[:length])

    def __call__(self, data: Floats) -> Floats:
        """Filter channels × samples. Each end is first extended by its own point reflection."""
        samples = data.T
        padding = min(self._padding, len(samples) - 1)
        before = 2 * samples[0] - samples[padding:0:-1]
        after = 2 * samples[-1] - samples[-2 : -padding - 2 : -1]
        forwards = self._one_pass(np.concatenate([before, samples, after]))
        both_ways = self._one_pass(forwards[::-1])[::-1]
        return both_ways[padding : padding + len(samples)].astype(data.dtype).T
