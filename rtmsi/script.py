"""`rtmsi.connect`: the link for a lab's own script, where rtmsi is installed beside it."""

from collections.abc import Sequence

from rtmsi import link
from rtmsi.errors import RtmsiError


def connect(
    *, responses: bool = True, wait: float = 30.0, network: str = "local", peers: str | Sequence[str] = ()
) -> link.Connection:
    """Link a script to `rtmsi monitor`, which then takes its onsets and responses.

    Parameters
    ----------
    responses : bool
        False for a passive experiment.
    wait : float
        The most seconds to wait for the monitor or another recorder, since markers that nobody takes are lost.
    network : str
        "local" or "lab". Either leaves the script's own LSL settings as they are.
    peers : str or list of str
        Further computers for LSL to ask, as in a rig.

    Returns
    -------
    Connection
        It is open until the script ends, or until it is closed.
    """
    from rtmsi.streams import lsl

    if network not in ("local", "lab"):
        raise RtmsiError(f"network is 'local' or 'lab'; found {network!r}.")
    if peers:
        lsl.configure(lsl.Network("lab", [peers] if isinstance(peers, str) else peers))
    return link.connect(responses=responses, wait=wait)
