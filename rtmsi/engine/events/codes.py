"""Which changes of a trigger word are events."""

from collections.abc import Iterator
from typing import NamedTuple

LOW_BYTE = 0xFF  # stimulus programs write to it; buttons are usually on the lines above


class WordChange(NamedTuple):
    word: int
    time: float
    sample: int


class Event(NamedTuple):
    """A marker of any kind."""

    texts: tuple[str, ...]  # its own, and then any others that it answers to
    time: float
    sample: int | None = None  # where it came from a trigger channel
    added: str = ""  # the bits that came on while another code was held, which only a response is called by


class Codes:
    """Senders either return to rest after each code, or hold each until the next.

    For the first kind, bits that go off are the end of something, like a button that is let go while a stimulus's code
    is still on. For the second they are a new code. Until the kind shows, such a change waits for the next.
    """

    def __init__(self) -> None:
        self.held = 0
        self._returns = self._replacements = 0
        self._waiting: list[Event] = []

    def add(self, change: WordChange, rest: int) -> Iterator[Event]:
        before = self.held
        code = self.held = change.word ^ rest
        bits_on = code & ~before
        bits_off = before & ~code
        if not code:
            if before:
                self._returns += 1
            self._waiting = []
            return
        if bits_on and bits_off:
            self._replacements += 1
        holds_codes = self._replacements > self._returns
        texts = [code, change.word]
        if bits_on and before and not holds_codes and _in_other_bytes(before, bits_on):
            texts.insert(0, bits_on)
        event = Event(tuple(map(str, dict.fromkeys(texts))), change.time, change.sample, str(bits_on or ""))
        if bits_on or code == before:
            yield from self.finish()
            yield event
        elif holds_codes:
            yield event
        elif not self._returns and not _in_other_bytes(code, bits_off):
            self._waiting.append(event)

    def finish(self) -> Iterator[Event]:
        waiting = self._waiting
        self._waiting = []
        yield from waiting


def _in_other_bytes(first: int, second: int) -> bool:
    return (first <= LOW_BYTE and not second & LOW_BYTE) or (second <= LOW_BYTE and not first & LOW_BYTE)
