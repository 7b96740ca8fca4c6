"""`rtmsi.connect`: the link for a lab's own script, where rtmsi is installed beside it."""

from collections.abc import Sequence

from rtmsi import link
from rtmsi.errors import RtmsiError


def connect(
    *, responses: bool = True, wait: float = 30.0, network: str = "local", peers: str | Sequence[str] = ()
) -> link.Connection:
    """Waits up to `wait` seconds for `rtmsi monitor` or another recorder, since markers that nobody takes are lost.

    A passive experiment says `responses=False`. The script's own LSL settings stay as they are, so its other outlets
    reach as far as before. `network="lab"` and `peers` only add to them, as in a rig.
    """
    from rtmsi.streams import lsl

    if network not in ("local", "lab"):
        raise RtmsiError(f"network is 'local' or 'lab'; found {network!r}.")
    if peers:
        lsl.configure(lsl.Network("lab", [peers] if isinstance(peers, str) else peers))
    return link.connect(responses=responses, wait=wait)
