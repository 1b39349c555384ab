"""A Link to any VISA resource. pyvisa is slow to import, so that waits until it is needed."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import anyio

from autotune.devices.link import Dialect
from autotune.links.address import canonical
from autotune.links.buses import require_bus
from autotune.links.line import LineLink
from autotune.links.worker import Worker

if TYPE_CHECKING:
    from pyvisa import ResourceManager

    from autotune.links.channels import Channel

__all__ = ["VisaLink", "canonical"]

T = TypeVar("T")

# Loading a back end can take seconds on a cold machine, and says nothing about the instrument.
_LOADING_S = 30.0


class VisaLink(LineLink):
    """`backend` is as for `pyvisa.ResourceManager`. `settings` override the dialect's fields."""

    def __init__(
        self, address: str, *, timeout_s: float, backend: str = "@py", **settings: Any
    ) -> None:
        given = {name: value for name, value in settings.items() if value is not None}
        super().__init__(address, _VisaWire(address, timeout_s, backend), timeout_s, given)


class _VisaWire:
    """Everything that touches pyvisa, closing included, is a job for the one worker."""

    def __init__(self, address: str, timeout_s: float, backend: str) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._backend = backend
        self._worker = Worker(f"link to {address}")
        self._manager: ResourceManager | None = None
        self._connected = False
        self._reading_until = -math.inf
        self._channel: Channel | None = None  # The worker's alone.

    async def connect(self, dialect: Dialect) -> None:
        if self._manager is None:
            self._manager = await self._run(self._load, _LOADING_S)
        self._connected = True
        # Where a cancelled read cannot be cut short, a late stop is better than none.
        behind_s = max(0.0, self._reading_until - time.monotonic())
        await self._run(partial(self._open, self._manager, dialect), self._timeout_s + behind_s)

    async def send(self, line: str) -> None:
        await self._run(lambda: self._open_channel().write(line), self._timeout_s)

    async def arrived(self) -> str:
        return await self._run(partial(self._read, 0.0), self._timeout_s)

    async def receive(self, deadline: float) -> str:
        while True:
            wait_s = max(0.0, deadline - anyio.current_time())
            if text := await self._run(partial(self._read, wait_s), math.inf):
                return text

    def drop(self) -> None:
        if self._connected:
            self._connected = False
            self._worker.submit(self._close)

    async def aclose(self) -> None:
        self.drop()
        if self._manager is not None:
            with anyio.move_on_after(self._timeout_s):
                await self._worker.run(lambda: None)

    async def _run(self, job: Callable[[], T], limit_s: float) -> T:
        with anyio.move_on_after(limit_s):
            try:
                return await self._worker.run(job)
            # Back ends raise anything, down to a bare Exception.
            except Exception as error:
                raise OSError(" ".join(str(error).split()) or repr(error)) from error
        raise TimeoutError(f"no response within {limit_s:g} s")

    def _load(self) -> "ResourceManager":
        from autotune.links.channels import resource_manager

        if self._backend == "@py":
            require_bus(canonical(self._address))
        try:
            return resource_manager(self._backend)
        except Exception as error:
            raise OSError(f"cannot load the VISA back end {self._backend!r}: {error}") from error

    def _open(self, manager: "ResourceManager", dialect: Dialect) -> None:
        from autotune.links.channels import open_channel

        self._channel = open_channel(manager, canonical(self._address), dialect, self._timeout_s)

    def _read(self, wait_s: float) -> str:
        self._reading_until = time.monotonic() + wait_s
        try:
            return self._open_channel().read(wait_s).decode("ascii", "replace")
        finally:
            self._reading_until = -math.inf

    def _close(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()

    def _open_channel(self) -> "Channel":
        if self._channel is None:
            raise ConnectionError("the link was closed")
        return self._channel
