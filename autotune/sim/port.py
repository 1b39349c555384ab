"""One emulator's connection to the outside, and the faults of that wire."""

import math
import re
from collections import deque
from typing import Literal, get_args

import anyio

from autotune.devices.link import Link
from autotune.links import waiting
from autotune.links.memory import MemoryLink, Piece
from autotune.sim.emulators.base import Emulator, Talkative

Glitch = Literal["late", "split", "missing", "garbled", "unsolicited"]

TIMEOUT_S = 2.0

_LAST_NUMBER = re.compile(r"(\d)([\d.]*(?:[Ee][+-]?\d+)?\D*)$")


class Port:
    """Shared by the in-memory Link and the socket server, so both meet the same instrument."""

    def __init__(self, emulator: Emulator, message_s: float) -> None:
        self.emulator = emulator
        self._message_s = message_s
        self._busy = anyio.Lock(fast_acquire=True)
        self._broken = anyio.Event()
        self._back_at = -math.inf
        self._glitches: deque[tuple[Glitch, float]] = deque()
        self._stray_first = False
        self._talker = emulator if isinstance(emulator, Talkative) else None
        self.greeting = self._talker.greeting if self._talker else ""

    def link(self, timeout_s: float = TIMEOUT_S) -> Link:
        return MemoryLink(f"simulated {type(self.emulator).__name__}", self, timeout_s=timeout_s)

    def glitch(self, kind: Glitch, delay_s: float = 0.0) -> None:
        """Spoil the next reply that is not spoilt already. `delay_s` is for late and split ones."""
        if kind not in get_args(Glitch):
            raise ValueError(f"{kind!r} is not one of {', '.join(get_args(Glitch))}")
        self._glitches.append((kind, delay_s))

    def disconnect(self, seconds: float, reboot: bool = False) -> None:
        """Break every open connection, and refuse new ones for a time."""
        self._back_at = max(self._back_at, waiting.current_time() + seconds)
        self._broken.set()
        self._broken = anyio.Event()
        if reboot:
            self.emulator.reboot()

    def connect(self) -> anyio.Event:
        """Accept a connection, and return an event that is set when it breaks."""
        if waiting.current_time() < self._back_at:
            raise ConnectionRefusedError("the instrument refused the connection")
        return self._broken

    def unasked(self) -> str:
        return self._talker.unasked() if self._talker else ""

    async def respond(self, line: str, broken: anyio.Event) -> list[Piece]:
        """Have the instrument act on a line, and return what it then puts on the wire."""
        async with self._busy:
            await waiting.sleep(self._message_s)
            if broken.is_set():
                return []
            replies = await self.emulator.handle(line)
        if not replies:
            return []
        if self._glitches:
            return self._spoil(replies, *self._glitches.popleft())
        return [Piece(self._join(replies))]

    def _join(self, lines: list[str]) -> str:
        return self.emulator.terminator.join([*lines, ""])

    def _spoil(self, replies: list[str], kind: Glitch, delay_s: float) -> list[Piece]:
        text = self._join(replies)
        match kind:
            case "late":
                return [Piece(text, delay_s)]
            case "split":
                cut = len(text) // 2
                return [Piece(text[:cut]), Piece(text[cut:], delay_s)]
            case "missing":
                return []
            case "garbled":
                return [Piece(self._join(["~" * len(reply) for reply in replies]))]
            case "unsolicited":
                # Before and after by turns: both get tried, and a seeded run stays repeatable.
                self._stray_first = not self._stray_first
                stray = _lookalike(replies[0])
                lines = [stray, *replies] if self._stray_first else [*replies, stray]
                return [Piece(self._join(lines))]


def _lookalike(reply: str) -> str:
    """The worst stray line: it parses as the reply does, and its last number is wrong."""
    return _LAST_NUMBER.sub(lambda number: f"{int(number[1]) % 9 + 1}{number[2]}", reply)
