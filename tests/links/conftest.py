from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from functools import partial

import pytest

from autotune.links.visa import VisaLink
from autotune.sim.port import Port
from tests.links.rig import DIALECT, TIMEOUT_S, Echo, Rig, served


@pytest.fixture
def anyio_backend() -> str:
    return "trio"


@pytest.fixture
def transport() -> str:
    return "socket"


@pytest.fixture
async def rig(transport: str) -> AsyncIterator[Rig]:
    """An open link to an `Echo`, by the transport "memory", "socket" or "pty"."""
    echo = Echo()
    port = Port(echo, message_s=0.001)
    async with AsyncExitStack() as stack:
        new_link = port.link
        if transport != "memory":
            addresses = await stack.enter_async_context(
                served({transport: port}, *{transport} & {"pty"})
            )
            new_link = partial(VisaLink, addresses[transport])
        link = new_link(timeout_s=TIMEOUT_S)
        stack.push_async_callback(link.aclose)
        await link.open(DIALECT)
        echo.heard.clear()
        yield Rig(echo, port, link, new_link)
