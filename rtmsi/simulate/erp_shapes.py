"""The shapes of a simulated ERP effect. Real ones are often broad, or swing both ways."""

from collections.abc import Callable

import numpy as np

from rtmsi.arrays import Floats

Wave = Callable[[Floats], Floats]  # of the time from its start, with a peak of 1

_SECOND_PHASE = 0.6  # of the first one's peak, so that a biphasic wave's mean is not 0


def _wave(shape: str, start: float, stop: float, power: float) -> Wave:
    """Return a whole sine cycle if biphasic, and else half of one. A lower `power` flattens the half cycle."""

    def at(times: Floats) -> Floats:
        progress = np.clip((times - start) / (stop - start), 0, 1)
        if shape == "biphasic":
            peak = np.where(progress < 0.5, 1, _SECOND_PHASE)
            return np.asarray(np.sin(2 * np.pi * progress) * peak)
        return np.asarray(np.abs(np.sin(np.pi * progress)) ** power)

    return at


def interaction_wave(shape: str, span: tuple[float, float]) -> Wave:
    return _wave(shape, *span, power=0.5)


def expected_wave(shape: str, length: float) -> tuple[Wave, float]:
    """Return a wave that fills a question's window, and its mean there. It is an arch, or if broad nearly a plateau."""
    power = 0.3 if shape == "broad" else 1
    wave = _wave(shape, 0, length, power)
    values = wave(np.linspace(0, length, 1000))
    return wave, float(values.mean())
