"""For a lab's own PsychoPy script: it sends onsets and responses to `rtmsi monitor`, and reads the verdicts back."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from rtmsi.errors import RtmsiError

if TYPE_CHECKING:
    from rtmsi.streams.script_link import ScriptLink

_FUTURE_S = 0.1  # a response may seem this far ahead, since a script's clocks start a little apart


class Connection:
    """Made by `rtmsi.connect`. Only `close` waits, so the rest is safe within a frame."""

    def __init__(self, link: "ScriptLink", responses: bool) -> None:
        self._link, self._responses = link, responses
        self._flipped: float | None = None

    def onset(self, win: Any, condition: str, lag: float = 0.0) -> None:
        """A trial begins with this window's next flip, or with None for `win` now.

        `lag` is the seconds from then until the stimulus really comes.
        """
        if not str(condition).strip() or not -1 < lag < 60:
            raise RtmsiError(f"onset needs a condition's name, and a lag in seconds; found {condition!r} and {lag}.")
        if win is None:
            self._mark(str(condition), lag)
        else:
            win.callOnFlip(self._mark, str(condition), lag)

    def _mark(self, condition: str, lag: float) -> None:
        self._flipped = self._link.now()
        self._link.send_onset(condition, self._flipped + lag)

    def response(self, key: str = "", rt: float | None = None) -> None:
        """`rt` is the seconds from the last onset's flip, as from a keyboard clock reset there. Default: until now."""
        if not self._responses:
            raise RtmsiError("This script connected with responses=False. Remove that to send responses.")
        now = self._link.now()
        if rt is None:
            self._link.send_response(str(key), now)
        elif self._flipped is not None and math.isfinite(rt) and self._flipped + rt <= now + _FUTURE_S:
            self._link.send_response(str(key), self._flipped + rt)
        else:
            raise RtmsiError(
                f"An rt of {rt} would lie in the future, or follows no onset. Give seconds, and reset the keyboard's "
                "clock at the onset: win.callOnFlip(keyboard.clock.reset)."
            )

    @property
    def result(self) -> dict[str, Any]:
        """The monitor's latest running result. Its lists are empty until the first has come."""
        return self._link.result

    @property
    def conclusions(self) -> list[str]:
        """Those reached so far. They hold however often they are read, so a script may stop on them."""
        return [row["text"] for row in self.result["conclusions"]]

    @property
    def is_heard(self) -> bool:
        """Whether a monitor or a recorder is taking the markers in."""
        return self._link.is_heard

    def close(self) -> None:
        """Ends the monitor and its recording too."""
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    *, responses: bool = True, wait: float = 30.0, network: str = "local", peers: str | Sequence[str] = ()
) -> Connection:
    """Waits up to `wait` seconds for `rtmsi monitor` or another recorder, since markers that nobody takes are lost.

    A passive experiment says `responses=False`. `network` and `peers` are as in a rig.
    """
    from rtmsi.streams import lsl
    from rtmsi.streams.script_link import ScriptLink

    if network not in ("local", "lab"):
        raise RtmsiError(f"network is 'local' or 'lab'; found {network!r}.")
    lsl.configure(lsl.Network(network, [peers] if isinstance(peers, str) else peers))
    link = ScriptLink(responses)
    if wait > 0 and not link.wait_until_heard(wait):
        link.close()
        raise RtmsiError(
            f"Nothing has listened for {wait:g} s, so this run would not be recorded. Start rtmsi monitor --markers "
            "rtmsi-script --record FILE first, or connect with wait=0 to go on without it."
        )
    return Connection(link, responses)
