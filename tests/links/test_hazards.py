"""The hazards of pyvisa that docs/links.md lists, each brought about on loopback."""

import socket
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio
import pytest
import pyvisa
from pyvisa.constants import VI_ATTR_TCPIP_NODELAY
from pyvisa.resources import MessageBasedResource, TCPIPSocket

from autotune.devices.errors import LinkError
from autotune.links.visa import VisaLink
from autotune.sim.port import Glitch
from tests.links.rig import DIALECT, IDENTITY, TIMEOUT_S, Rig, hurried

pytestmark = pytest.mark.anyio


@asynccontextmanager
async def waiting_for_a_reply(rig: Rig) -> AsyncIterator[None]:
    """A query waits an hour for a reply that is not coming. It is cancelled after the block."""
    rig.port.glitch("missing")
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(lambda: rig.link.query("SAY? never", extra_s=3600))
        await rig.echo.hears("SAY? never")
        yield
        tasks.cancel_scope.cancel()
    rig.echo.heard.clear()


@pytest.mark.parametrize(("kind", "wrong"), [("late", "+1.234E-03"), ("split", "E-03")], ids="AB")
async def test_a_b_late_text_fools_bare_pyvisa_but_not_the_link(
    rig: Rig, kind: Glitch, wrong: str
) -> None:
    bare = pyvisa.ResourceManager("@py").open_resource(rig.link.address, read_termination="\r\n")
    with bare:
        rig.port.glitch(kind, 0.05)
        bare.write("SAY? +1.234E-03")
        # Give up on the reply part-way, as a timeout does, but at a point that cannot vary.
        bare.timeout = TIMEOUT_S * 1000
        await anyio.to_thread.run_sync(bare.read_bytes, len("+1.234E-03") - len(wrong))
        assert await anyio.to_thread.run_sync(bare.query, "SAY? 2") == wrong
    rig.port.glitch(kind, 0.08)
    with pytest.raises(LinkError):
        await hurried(rig.link, "SAY? +1.234E-03")
    assert await rig.link.query("SAY? 2") == "2"


async def test_c_a_peer_that_closes_during_a_query_is_not_a_timeout(rig: Rig) -> None:
    with pytest.RaisesGroup(pytest.RaisesExc(LinkError, match="closed the connection")):
        async with waiting_for_a_reply(rig):
            rig.port.disconnect(0)
            await anyio.sleep(TIMEOUT_S)


async def test_d_recovery_after_the_peer_has_closed_does_not_spin(rig: Rig) -> None:
    rig.port.disconnect(0)
    await anyio.wait_all_tasks_blocked()
    rig.link.distrust()
    assert await rig.link.query("SAY? 1") == "1"


async def test_e_two_callers_never_get_each_others_replies(rig: Rig) -> None:
    async def ask(name: str) -> None:
        for n in range(50):
            assert await rig.link.query(f"SAY? {name}{n}") == f"{name}{n}"

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(ask, "a")
        tasks.start_soon(ask, "b")


async def test_f_g_a_cancelled_read_is_not_waited_out_and_steals_nothing(rig: Rig) -> None:
    for n in range(10):
        with anyio.fail_after(TIMEOUT_S):
            async with waiting_for_a_reply(rig):
                pass
            assert await rig.link.query(f"SAY? {n}") == str(n)


async def test_f_a_move_stuck_in_the_driver_still_comes_before_its_stop(
    rig: Rig, monkeypatch: pytest.MonkeyPatch
) -> None:
    stuck, freed = threading.Event(), threading.Event()
    write_raw = MessageBasedResource.write_raw

    def sticking(resource: MessageBasedResource, message: bytes) -> int:
        if message.startswith(b"MOVE"):
            stuck.set()
            freed.wait(TIMEOUT_S)
        return write_raw(resource, message)

    monkeypatch.setattr(MessageBasedResource, "write_raw", sticking)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(rig.link.write, "MOVE")
        await anyio.to_thread.run_sync(stuck.wait, TIMEOUT_S)
        tasks.cancel_scope.cancel()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(rig.link.write, "STOP")
        await anyio.sleep(0.05)  # The stop's chance to overtake.
        freed.set()
    await rig.echo.hears("STOP")
    assert rig.echo.heard == ["MOVE", "*IDN?", "STOP"]


async def test_f_lines_queued_on_the_old_connection_come_before_the_stop(rig: Rig) -> None:
    for line in ("SLOW 0.3", "SLOW 0.02", "SLOW 0.02", "MOVE"):
        await rig.link.write(line)
    rig.link.distrust()
    await rig.link.query("STOP? stopped")
    assert rig.echo.heard[3:] == ["MOVE", "*IDN?", "STOP? stopped"]


async def test_h_small_writes_are_not_held_back(rig: Rig) -> None:
    opened = pyvisa.ResourceManager("@py").list_opened_resources()
    (ours,) = (resource for resource in opened if resource.resource_name == rig.link.address)
    assert ours.get_visa_attribute(VI_ATTR_TCPIP_NODELAY)


async def test_i_a_port_with_no_listener_fails_on_opening() -> None:
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkError, match=address):
            await VisaLink(address, timeout_s=1.0).open(DIALECT)


@pytest.mark.parametrize("terminator", ["\n", "\r\n"])
async def test_j_either_terminator_is_taken_off_whole(rig: Rig, terminator: str) -> None:
    rig.echo.terminator = terminator
    assert await rig.link.query("SAY? a->b ") == "a->b "


async def test_k_nothing_is_used_that_a_socket_lacks(
    rig: Rig, monkeypatch: pytest.MonkeyPatch
) -> None:
    used: list[str] = []
    for name in ("read_stb", "lock", "lock_excl", "assert_trigger", "clear", "flush"):
        monkeypatch.setattr(TCPIPSocket, name, lambda *_, name=name: used.append(name))
    rig.port.glitch("missing")
    with pytest.raises(LinkError):
        await hurried(rig.link, "SAY? 1")
    assert await rig.link.query("*IDN?") == IDENTITY
    assert used == []
