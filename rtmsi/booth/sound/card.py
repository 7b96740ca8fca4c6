"""The sound card. Sound and touch go out in one buffer, so they stay aligned to the sample."""

import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.booth.checks.check import Check
from rtmsi.booth.ptb import lsl_minus_ptb
from rtmsi.booth.sound.devices import SoundDevice, find_device, full_name, is_only_a_number, is_timed, outputs_to_open
from rtmsi.booth.sound.dropouts import DropoutWatch
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import NamedOutput, SoundSettings, card_channels
from rtmsi.design.stimuli.base import Draw
from rtmsi.design.stimuli.wave import Wave, Waveform
from rtmsi.errors import RtmsiError

# When a stimulus left the computer; None until it has.
Delivery = Callable[[], float | None]

_PLAYBACK_MASTER = 1 + 8
_OVERRUN_S = 0.02
_STALLED_S = 1.0


def _default_device(devices: list[SoundDevice], spec: SoundSettings) -> SoundDevice:
    """Psychtoolbox tells which it is only by opening it."""
    from psychtoolbox import audio

    stream = audio.Stream([], _PLAYBACK_MASTER, spec.latency_class, spec.rate, 2)
    index = stream.status["OutDeviceIndex"]
    stream.close()
    return next(device for device in devices if device["DeviceIndex"] == index)


class SoundCard:
    def __init__(
        self,
        spec: SoundSettings,
        stimuli: Mapping[str, Wave],
        calibration: Calibration,
        seed: int,
        named: Mapping[str, NamedOutput] = {},
    ) -> None:
        lsl_minus_ptb()  # says what to do if Psychtoolbox is missing
        from psychtoolbox import audio

        rng = np.random.default_rng(seed)
        self._rate = spec.rate
        self._waves = {
            name: [Waveform(stimulus.drawn(k), spec.rate, calibration, rng) for k in range(len(stimulus.items) or 1)]
            for name, stimulus in stimuli.items()
        }
        self._columns = {
            name: {channel - 1: side for channel, side in card_channels(spec, named, own.output, own.side).items()}
            for name, own in stimuli.items()
        }
        self._gains = {name: named[own.side].gain if own.side in named else 1.0 for name, own in stimuli.items()}
        self._channels = max([2, *(column + 1 for columns in self._columns.values() for column in columns)])
        # At 2, the sound's own thread warns that it lacks real-time priority. It does so without Python's lock.
        audio.verbosity(1)
        try:
            devices = audio.get_devices()
        except Exception:  # its way of saying that there is none
            devices = []
        device = find_device(devices, spec, self._channels)
        try:
            self._device = device or _default_device(devices, spec)
            self._outputs = outputs_to_open(self._device, self._channels)
            self._master = audio.Stream(
                self._device["DeviceIndex"], _PLAYBACK_MASTER, spec.latency_class, spec.rate, self._outputs
            )
            # It runs for the whole session, since a card that has gone idle wakes up late.
            self._master.start(0, 0, 1)
            voices = [self._new_voice() for _ in range(8)]
        except Exception as error:  # Psychtoolbox raises nothing narrower
            raise RtmsiError(
                f"The sound device cannot be opened ({str(error).strip()}). Close programs that hold it, and check "
                "sound.device, sound.rate and sound.latency_class."
            ) from None
        self._voices = voices
        self._loops: dict[str, Any] = {}  # a voice for each background
        self._next_voice = itertools.cycle(voices)
        self._spec = spec
        self._watch = DropoutWatch(spec.rate)
        status = self._master.status
        self.name = full_name(self._device)
        self.latency = float(status["PredictedLatency"] + status["BufferSize"] / spec.rate)
        self._calls = 0
        self._idle_since = 0.0
        self._asked = 0.0
        self._unfinished: list[tuple[Any, float]] = []  # each voice, and when it should end

    def _new_voice(self) -> Any:
        from psychtoolbox import audio

        first = np.arange(1.0, self._channels + 1)[None]
        return audio.Slave(self._master.handle, channels=self._channels, select_channels=first)

    def _mix_into(self, buffer: Floats, at: int, name: str, token: Floats, gain: float = 1.0) -> None:
        for column, side in self._columns[name].items():
            buffer[at : at + len(token), column] += token[:, side] * (gain * self._gains[name])

    def prepare_loop(self, name: str, stimulus: Wave, calibration: Calibration) -> None:
        """A steady one has no ramps, which would be heard each time round."""
        whole = stimulus if stimulus.gap else stimulus.model_copy(update={"ramp": 0.0})
        token = Waveform(whole, self._rate, calibration, np.random.default_rng(0)).token()
        buffer: Floats = np.zeros((len(token) + round(stimulus.gap * self._rate), self._channels), np.float32)
        self._mix_into(buffer, 0, name, token)
        self._loops[name] = self._new_voice()
        self._loops[name].fill_buffer(buffer)

    def loop(self, names: Collection[str]) -> None:
        """These play round and round from now on, and no others."""
        for name, voice in self._loops.items():
            voice.stop(0, 0) if name not in names else voice.start(0, 0, 0)

    def checks(self) -> list[Check]:
        status = self._master.status
        rate = status["SampleRate"]
        # TimeFailed counts the buffers for which the driver gave no time.
        if not is_timed(self._device) or status["TimeFailed"] > status["TotalCalls"] / 2:
            return [Check("Sound", "fail", f"{self.name} cannot time a sound. Name a card itself in sound.device.")]
        if abs(rate / self._rate - 1) > 0.001:
            return [Check("Sound", "fail", f"{self.name} runs at {rate:.0f} Hz. Write sound.rate = {rate:.0f}.")]
        detail = f"{self.name}, {self._outputs} channels at {self._rate} Hz, {self.latency * 1000:.0f} ms ahead"
        checks = [Check("Sound", "ok", detail)]
        if is_only_a_number(self._spec.device):
            detail = "that number changes when a card is plugged in again. Give sound.device a part of the card's name."
            checks.append(Check("Sound device", "warn", detail))
        return checks

    @property
    def dropouts(self) -> int:
        return int(self._master.status["XRuns"]) + self._watch.count

    @property
    def playing(self) -> bool:
        return any(voice.status["Active"] for voice in self._voices)

    def overrunning(self, time: float) -> bool:
        """Whether a sound that should be over is still playing. A dropout postpones all the rest of it."""
        self._unfinished = [
            (voice, end) for voice, end in self._unfinished if time < end + _OVERRUN_S or voice.status["Active"]
        ]
        return any(time >= end + _OVERRUN_S for _, end in self._unfinished)

    def stalled(self, time: float) -> bool:
        """Whether the card has stopped asking for samples. A presenter that was frozen itself cannot tell.

        It is asked on every frame, and so also watches for dropouts.
        """
        status = self._master.status
        self._watch.add(status["ElapsedOutSamples"], status["CurrentStreamTime"] + lsl_minus_ptb())
        calls = int(status["TotalCalls"])
        if calls != self._calls or time - self._asked > _STALLED_S / 2:
            self._calls = calls
            self._idle_since = time
        self._asked = time
        return time - self._idle_since > _STALLED_S

    def schedule(self, times: Mapping[str, float], draws: Mapping[str, Draw]) -> dict[str, Delivery]:
        start = min(times.values())
        tokens = {
            name: (round((time - start) * self._rate), self._waves[draws[name].of or name][draws[name].item].token())
            for name, time in times.items()
        }
        buffer: Floats = np.zeros((max(at + len(token) for at, token in tokens.values()), self._channels), np.float32)
        for name, (at, token) in tokens.items():
            self._mix_into(buffer, at, draws[name].of or name, token, draws[name].gain)
        voice = next(self._next_voice)
        offset = lsl_minus_ptb()
        voice.fill_buffer(np.clip(buffer, -1, 1, out=buffer))
        voice.start(1, start - offset, 0)
        self._unfinished.append((voice, start + len(buffer) / self._rate))

        def delivery(at: int) -> Delivery:
            def measured() -> float | None:
                began = float(voice.status["StartTime"]) + offset
                return began + at / self._rate if began > start - 0.002 else None

            return measured

        return {name: delivery(at) for name, (at, _) in tokens.items()}

    def silence(self) -> None:
        for voice in (*self._voices, *self._loops.values()):
            voice.stop(0, 0)

    def close(self) -> None:
        self.silence()
        for stream in (*self._voices, *self._loops.values(), self._master):
            stream.close()
