"""Which of the computer's sound devices a rig means."""

from typing import Any

from rtmsi.design.rig import Sound
from rtmsi.errors import RtmsiError, choices

SoundDevice = dict[str, Any]  # as Psychtoolbox lists it

# Windows lists each card under up to four interfaces. These two cannot say when a sound starts.
_UNTIMED = ("MME", "DirectSound")
_PREFERRED = "WASAPI"


def full_name(device: SoundDevice) -> str:
    return f"{device['DeviceName']} ({device['HostAudioAPIName']})"


def is_timed(device: SoundDevice) -> bool:
    return not any(interface in device["HostAudioAPIName"] for interface in _UNTIMED)


def find_device(devices: list[SoundDevice], spec: Sound, channels: int) -> SoundDevice | None:
    """None stands for the system's default."""
    outputs = {full_name(device): device for device in devices if device["NrOutputChannels"]}
    if not outputs:
        raise RtmsiError("There is no sound device. Plug one in, or start the sound server.")
    usable = [name for name, device in outputs.items() if is_timed(device)]
    fitting = [name for name in outputs if spec.device.casefold() in name.casefold()]
    if not fitting:
        raise RtmsiError(f"sound.device: there is no '{spec.device}'. {choices('', usable)}")
    named = [name for name in fitting if name in usable]
    if not named:
        raise RtmsiError(
            f"sound.device: {fitting[0]} cannot time a sound. Name the card under {_PREFERRED}. {choices('', usable)}"
        )
    named = [name for name in named if spec.device in (name, outputs[name]["DeviceName"])] or named
    named = [name for name in named if _PREFERRED in outputs[name]["HostAudioAPIName"]] or named
    if len(named) > 1:
        if not spec.device:
            return None
        raise RtmsiError(f"sound.device: '{spec.device}' fits several. {choices('', named)}")
    if (has := int(outputs[named[0]]["NrOutputChannels"])) < channels:
        raise RtmsiError(f"{named[0]} has {has} outputs, and the rig uses channel {channels}. Choose another device.")
    return outputs[named[0]]
