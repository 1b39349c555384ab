"""One driver, connected to one instrument, with no bench file."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, TypeVar

import anyio

from autotune.devices import Instrument, Link
from autotune.links.visa import VisaLink

Driver = TypeVar("Driver", bound=Instrument)

_CLOSING_S = 5.0


@asynccontextmanager
async def connected(
    driver: Callable[[Link], Driver],
    address: str,
    *,
    timeout_s: float = 2.0,
    visa_backend: str = "@py",
    **port: Any,
) -> AsyncIterator[Driver]:
    """An instance of the class `driver`, at a VISA address. `port` overrides its `Dialect`."""
    link = VisaLink(address, timeout_s=timeout_s, backend=visa_backend, **port)
    try:
        made = driver(link)
        await made.connect()
        yield made
    finally:
        with anyio.move_on_after(_CLOSING_S, shield=True):
            await link.aclose()
