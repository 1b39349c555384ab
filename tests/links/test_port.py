"""The simulator's ports and the in-memory Link, on a clock that jumps."""

import anyio
import pytest
import trio.testing

from autotune.devices.errors import LinkError, WrongInstrument
from tests.links.rig import DIALECT, TIMEOUT_S, Rig

pytestmark = [pytest.mark.anyio, pytest.mark.parametrize("transport", ["memory"])]


@pytest.fixture
def anyio_backend() -> tuple[str, dict[str, object]]:
    return "trio", {"clock": trio.testing.MockClock(autojump_threshold=0)}


async def test_an_instrument_takes_its_time_over_one_line_at_a_time(rig: Rig) -> None:
    second = rig.new_link()
    await second.open(DIALECT)
    start = anyio.current_time()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(rig.link.query, "SLOW? 0.5")
        tasks.start_soon(second.query, "SLOW? 0.5")
    assert anyio.current_time() - start == pytest.approx(2 * 0.501)


async def test_a_slow_reading_needs_its_extra_time(rig: Rig) -> None:
    assert await rig.link.query("SLOW? 60", extra_s=60) == "60"
    start = anyio.current_time()
    with pytest.raises(LinkError, match="no reply"):
        await rig.link.query("SLOW? 60")
    assert anyio.current_time() - start == pytest.approx(TIMEOUT_S)


async def test_connections_are_refused_until_the_instrument_is_back(rig: Rig) -> None:
    rig.port.disconnect(120)
    rig.port.disconnect(1)
    with pytest.raises(LinkError, match="closed"):
        await rig.link.write("LOST")
    await anyio.sleep(119)
    with pytest.raises(LinkError, match="refused"):
        await rig.link.write("LOST")
    await anyio.sleep(1)
    await rig.link.write("HEARD")
    assert (rig.echo.heard, rig.echo.reboots) == (["*IDN?", "HEARD"], 0)


async def test_an_opening_that_fails_does_not_forget_the_identity(rig: Rig) -> None:
    rig.port.glitch("missing")
    with pytest.raises(LinkError, match="no identity"):
        await rig.link.open(DIALECT)
    rig.echo.identity = "ACME,ECHO,9999,1.0"
    with pytest.raises(WrongInstrument):
        await rig.link.write("MOVE")


async def test_half_a_line_that_never_ends_is_stray(rig: Rig) -> None:
    rig.port.glitch("split", 3600)
    await rig.link.write("BLURT 1234")
    with pytest.raises(LinkError, match="out of step: '123'"):
        await rig.link.query("SAY? 1")


async def test_a_glitch_waits_for_a_reply(rig: Rig) -> None:
    rig.port.glitch("garbled")
    await rig.link.write("SET")
    assert await rig.link.query("SAY? 1") == "~"
    assert await rig.link.query("SAY? 1") == "1"


async def test_an_unsolicited_line_is_a_plausible_wrong_reading(rig: Rig) -> None:
    sent = []
    for _ in range(2):
        rig.port.glitch("unsolicited")
        (piece,) = await rig.port.respond("SAY? +1.25E-03", rig.port.connect())
        sent.append(piece.text.split())
    assert sent == [["+2.25E-03", "+1.25E-03"], ["+1.25E-03", "+2.25E-03"]]


async def test_an_unknown_glitch_is_refused(rig: Rig) -> None:
    with pytest.raises(ValueError, match="late, split"):
        rig.port.glitch("tardy")


async def test_a_reply_without_end_is_given_up(rig: Rig) -> None:
    with pytest.raises(LinkError, match="no end"):
        await rig.link.query("SAY? " + "1" * 2_000_000)
