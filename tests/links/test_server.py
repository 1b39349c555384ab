import socket
import struct
import sys
from types import SimpleNamespace

import anyio
import pytest
from anyio.abc import SocketAttribute, SocketStream

from autotune.devices.errors import LinkError
from autotune.inputs.errors import BadInput
from autotune.sim.port import Port
from autotune.sim.server import serve
from tests.links.rig import DIALECT, Echo, Rig, served

pytestmark = [pytest.mark.anyio, pytest.mark.parametrize("anyio_backend", ["trio", "asyncio"])]


async def connect(rig: Rig) -> SocketStream:
    _, host, port, _ = rig.link.address.split("::")
    return await anyio.connect_tcp(host, int(port))


async def replies_to(rig: Rig, data: bytes) -> bytes:
    async with await connect(rig) as client:
        await client.send(data)
        await client.send_eof()
        return b"".join([chunk async for chunk in client])


async def test_each_instrument_has_a_loopback_port_of_its_own() -> None:
    async with served({name: Port(Echo(), 0) for name in "ab"}) as addresses:
        assert addresses["a"] != addresses["b"]
        assert all(address.startswith("TCPIP0::127.0.0.1::") for address in addresses.values())


async def test_lines_end_in_cr_or_lf_or_both(rig: Rig) -> None:
    assert await replies_to(rig, b"SAY? 1\rSAY? 2\nSAY? 3\r\nSAY? 4") == b"1\r\n2\r\n3\r\n"
    assert rig.echo.heard == ["SAY? 1", "SAY? 2", "SAY? 3"]


async def test_no_part_of_an_over_long_line_is_obeyed(rig: Rig) -> None:
    assert await replies_to(rig, b"SAY? 1" * 100_000 + b"\nSAY? 2\n") == b"2\r\n"
    assert rig.echo.heard == ["SAY? 2"]


async def test_bytes_that_are_not_text_do_no_harm(rig: Rig) -> None:
    assert await replies_to(rig, b"SAY? \xff\xfe\nSAY? 2\n") == b"??\r\n2\r\n"


async def test_a_client_that_vanishes_does_not_disturb_another(rig: Rig) -> None:
    async with await connect(rig) as client:
        await client.send(b"SLOW? 0.02\nSAY? 1\nSAY? 2\n")
        await rig.echo.hears("SLOW? 0.02")
        reset = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        raw = client.extra(SocketAttribute.raw_socket)
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, reset)
    assert await rig.link.query("SAY? 3") == "3"
    assert await rig.link.query("SAY? 4") == "4"


async def test_a_disconnected_instrument_turns_clients_away(rig: Rig) -> None:
    rig.port.disconnect(3600)
    with pytest.raises(LinkError):
        await rig.link.open(DIALECT)
    assert rig.echo.heard == []


async def test_an_unknown_name_is_bad_input() -> None:
    with pytest.raises(BadInput, match="'b'"):
        await serve({"a": Port(Echo(), 0)}, on_pty=["b"])


async def test_a_system_without_pseudo_terminals_says_so(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("autotune.links.terminal.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(BadInput, match="pseudo-terminal"):
        await serve({"a": Port(Echo(), 0)}, on_pty=["a"])
