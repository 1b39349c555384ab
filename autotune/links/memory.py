"""A Link to an instrument in this process. It has no thread or task, so a clock may jump."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import anyio

from autotune.devices.link import Dialect
from autotune.links import waiting
from autotune.links.line import LineLink


class Piece(NamedTuple):
    """Text that an instrument sends, `delay_s` after it has finished with a line."""

    text: str
    delay_s: float = 0.0


class Peer(Protocol):
    """The instrument's end of the wire. It may have a `greeting`, and text from `unasked()`."""

    def connect(self) -> anyio.Event:
        """Return an event that is set when the connection breaks, or raise `OSError`."""

    async def respond(self, line: str, broken: anyio.Event) -> Sequence[Piece]:
        """Act on a line, unless the connection that brought it breaks first."""


class MemoryLink(LineLink):
    def __init__(self, address: str, peer: Peer, *, timeout_s: float) -> None:
        super().__init__(address, _MemoryWire(peer), timeout_s)


class _MemoryWire:
    """The instrument works in the sender's task, and its replies wait here until they are due."""

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._unasked: Callable[[], str] = getattr(peer, "unasked", str)
        self._broken: anyio.Event | None = None
        self._coming: deque[tuple[float, str]] = deque()

    async def connect(self, dialect: Dialect) -> None:
        self._broken = self._peer.connect()
        if greeting := getattr(self._peer, "greeting", ""):
            self._coming.append((waiting.current_time(), greeting))

    async def send(self, line: str) -> None:
        pieces = await self._peer.respond(line, self._connection())
        self._connection()
        now = waiting.current_time()
        self._coming += [(now + delay_s, text) for text, delay_s in pieces]

    async def arrived(self) -> str:
        self._connection()
        text = ""
        while self._coming and self._coming[0][0] <= waiting.current_time():
            text += self._coming.popleft()[1]
        return text if self._coming else text + self._unasked()

    async def receive(self, deadline: float) -> str:
        while not (text := await self.arrived()):
            due = self._coming[0][0] if self._coming else float("inf")
            with anyio.CancelScope(deadline=due):
                await self._connection().wait()
        return text

    def drop(self) -> None:
        self._broken = None
        self._coming.clear()

    async def aclose(self) -> None:
        self.drop()

    def _connection(self) -> anyio.Event:
        if self._broken is None or self._broken.is_set():
            raise ConnectionResetError("the instrument closed the connection")
        return self._broken
