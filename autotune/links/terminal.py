"""A serial line with no hardware in it."""

import os
import sys
from contextlib import suppress

import anyio
from anyio.abc import ByteReceiveStream, ByteSendStream


class Terminal(ByteReceiveStream, ByteSendStream):
    """The instrument's end of a pseudo-terminal. Clients open `path` as a serial port."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("this system has none")
        import tty

        # Holding the clients' end open keeps the line up between one client and the next.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)

    async def wait_readable(self) -> None:
        await anyio.wait_readable(self._ours)

    async def receive(self, max_bytes: int = 65536) -> bytes:
        while True:
            await self.wait_readable()
            with suppress(BlockingIOError):
                return os.read(self._ours, max_bytes)

    async def send(self, item: bytes) -> None:
        # As on a real serial line, what nobody reads is lost once the buffer is full.
        with suppress(BlockingIOError):
            os.write(self._ours, item)

    async def aclose(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
