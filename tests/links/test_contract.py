"""What `autotune.devices.link.Link` promises, held against every Link."""

import re

import anyio
import pytest

from autotune.devices.errors import LinkError, WrongInstrument
from autotune.sim.port import Glitch
from tests.links.rig import DIALECT, IDENTITY, TIMEOUT_S, Rig, hurried, needs_pty

pytestmark = [
    pytest.mark.anyio,
    pytest.mark.parametrize(
        ("transport", "anyio_backend"),
        [
            ("memory", "trio"),
            ("memory", "asyncio"),
            ("socket", "trio"),
            ("socket", "asyncio"),
            pytest.param("pty", "trio", marks=needs_pty),
        ],
    ),
]


async def test_open_returns_the_identity(rig: Rig) -> None:
    assert await rig.link.open(DIALECT) == IDENTITY
    assert await rig.link.query("*IDN?") == IDENTITY


async def test_exchanges_happen_in_the_order_asked_and_get_their_own_replies(rig: Rig) -> None:
    replies = {}

    async def ask(n: int, asking: anyio.Event) -> None:
        asking.set()
        replies[n] = await rig.link.query(f"SAY? {n}")

    async with anyio.create_task_group() as tasks:
        for n in range(10):
            tasks.start_soon(ask, n, asking := anyio.Event())
            await asking.wait()
    assert replies == {n: str(n) for n in range(10)}
    assert rig.echo.heard == [f"SAY? {n}" for n in range(10)]


@pytest.mark.parametrize("kind", ["late", "split", "missing"])
async def test_a_reply_that_misses_its_time_never_answers_the_next(rig: Rig, kind: Glitch) -> None:
    rig.port.glitch(kind, 0.08)
    with pytest.raises(LinkError, match=f"{re.escape(rig.link.address)}.*no reply within 0.05 s"):
        await hurried(rig.link, "SAY? +1.234E-03")
    assert await rig.link.query("SAY? 2") == "2"
    assert rig.echo.heard == ["SAY? +1.234E-03", "*IDN?", "SAY? 2"]


@pytest.mark.parametrize("kind", ["late", "split"])
async def test_a_slow_reply_in_time_is_whole(rig: Rig, kind: Glitch) -> None:
    rig.port.glitch(kind, 0.03)
    assert await rig.link.query("SAY? +1.234E-03") == "+1.234E-03"


@pytest.mark.parametrize("kind", ["late", "split"])
async def test_a_late_identity_is_not_a_reply_or_a_stranger(rig: Rig, kind: Glitch) -> None:
    rig.echo.identity = "ACME INSTRUMENTS INCORPORATED,ECHO,1,1"  # Its tail has the right shape.
    await rig.link.open(DIALECT)
    rig.port.glitch(kind, 0.08)
    with pytest.raises(LinkError):
        await hurried(rig.link, "*IDN?")
    assert await rig.link.query("SAY? 2") == "2"


async def test_an_unsolicited_line_before_or_after_fails_the_query(rig: Rig) -> None:
    for _ in range(2):
        rig.port.glitch("unsolicited")
        with pytest.raises(LinkError, match="out of step"):
            await rig.link.query("SAY? 1.5")
        assert await rig.link.query("SAY? 7") == "7"


async def test_chatter_is_skipped(rig: Rig) -> None:
    assert await rig.link.query("SAY? #before|1|#after") == "1"


async def test_chatter_that_is_half_here_is_waited_for(rig: Rig) -> None:
    rig.port.glitch("split", 0.03)
    assert await rig.link.query("SAY? 1|#a long notice") == "1"
    assert await rig.link.query("SAY? 2") == "2"


async def test_a_line_is_no_answer_while_half_of_another_is_behind_it(rig: Rig) -> None:
    rig.port.glitch("split", 0.03)
    with pytest.raises(LinkError, match="out of step"):
        await rig.link.query("SAY? 9|+1.234E-03")


async def test_stray_input_fails_a_write_before_it_is_sent(rig: Rig) -> None:
    await rig.link.write("BLURT 9")
    await rig.echo.hears("BLURT 9")
    await anyio.wait_all_tasks_blocked()
    await anyio.sleep(0.05)
    with pytest.raises(LinkError, match="out of step"):
        await rig.link.write("MOVE")
    assert await rig.link.query("SAY? 2") == "2"
    assert "MOVE" not in rig.echo.heard


async def test_distrust_starts_afresh(rig: Rig) -> None:
    rig.port.glitch("garbled")
    assert await rig.link.query("SAY? 1.5") == "~~~"
    rig.link.distrust()
    assert await rig.link.query("SAY? 2") == "2"
    assert rig.echo.heard == ["SAY? 1.5", "*IDN?", "SAY? 2"]


async def test_another_instrument_is_sent_nothing(rig: Rig, transport: str) -> None:
    await rig.link.aclose()
    link = rig.new_link(timeout_s=0.3 if transport == "memory" else 1.0)
    await link.open(DIALECT)
    rig.echo.identity = "ACME,ECHO,9999,1.0"
    link.distrust()
    with pytest.raises(WrongInstrument, match=r"1234.*9999"):
        await link.write("MOVE")
    assert "MOVE" not in rig.echo.heard


async def test_the_link_recovers_from_a_reboot(rig: Rig) -> None:
    rig.port.disconnect(0.05, reboot=True)
    assert rig.echo.reboots == 1
    with pytest.raises(LinkError):
        await hurried(rig.link, "SAY? 1")
    await anyio.sleep(0.05)
    assert await rig.link.query("SAY? 2") == "2"


async def test_a_stop_follows_the_move_that_was_cancelled(rig: Rig) -> None:
    async def move() -> None:
        for line in ("SLOW 0.01", "SLOW 0.01", "MOVE"):
            await rig.link.write(line)
        await rig.link.query("SAY? moving", extra_s=3600)

    rig.port.glitch("missing")
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(move)
        await rig.echo.hears("SAY? moving")
        tasks.cancel_scope.cancel()
        with anyio.fail_after(TIMEOUT_S, shield=True):
            assert await rig.link.query("STOP? stopped") == "stopped"
    assert rig.echo.heard[2:] == ["MOVE", "SAY? moving", "*IDN?", "STOP? stopped"]


async def test_a_command_cannot_hide_another(rig: Rig) -> None:
    for text in ("A\nB", "A\rB", "A\x00", "A\x7f", "A\u2028B"):
        for exchange in (rig.link.write, rig.link.query):
            with pytest.raises(ValueError, match="one line"):
                await exchange(text)
    await rig.link.query("SAY? 1")
    assert rig.echo.heard == ["SAY? 1"]


async def test_closing_loses_no_write_and_is_final_until_opened(rig: Rig) -> None:
    await rig.link.write("OFF")
    await rig.link.aclose()
    await rig.echo.hears("OFF")
    with pytest.raises(LinkError, match="not open"):
        await rig.link.query("SAY? 1")
    assert await rig.link.open(DIALECT) == IDENTITY
