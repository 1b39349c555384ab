import os
import subprocess
import sys
from dataclasses import replace

import anyio
import pytest

from autotune.devices.errors import LinkError
from autotune.links import channels
from autotune.links.visa import VisaLink, canonical
from autotune.sim.port import Port
from tests.links.rig import DIALECT, TIMEOUT_S, Echo, Rig, hurried, needs_pty, served

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize(
    ("address", "spelt"),
    [
        ("tcpip::LocalHost::01::socket", "TCPIP0::localhost::1::SOCKET"),
        ("TCPIP::localhost", "TCPIP0::localhost::inst0::INSTR"),
        ("gpib::07", "GPIB0::7::INSTR"),
        ("asrlcom3", "ASRL3::INSTR"),
        ("asrl/no/Such::instr", "ASRL/no/Such::INSTR"),
        ("usb::10::0xb::Sn", "USB0::0x000A::0x000B::Sn::0::INSTR"),
    ],
)
def test_equal_addresses_are_spelt_alike(address: str, spelt: str) -> None:
    assert canonical(address) == canonical(spelt) == spelt


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("", "empty"),
        ("TCPIP::local host::1::SOCKET", "space"),
        ("localhost:1", "unknown interface"),
        ("TCPIP::localhost::1", "followed by ::SOCKET"),
        ("TCPIP::localhost::70000::SOCKET", "port must be from 1 to 65535"),
        ("TCPIP::localhost::SOCKET", "syntax"),
        ("GPIB::31", "primary address"),
        ("GPIBx::1", "board"),
        ("ASRL", "syntax"),
    ],
)
def test_what_is_no_address_is_refused_with_the_cause(address: str, cause: str) -> None:
    with pytest.raises(ValueError, match=f"not a VISA resource name.*{cause}"):
        canonical(address)


@pytest.mark.parametrize(
    ("address", "backend", "cause"),
    [
        ("nonsense", "@py", "not a VISA resource name"),
        ("ASRL/no/such/port::INSTR", "@py", "could not open port"),
        ("ASRL/no/such/port::INSTR", "@nonesuch", "back end '@nonesuch'"),
    ],
)
async def test_failing_to_open_is_a_link_error(address: str, backend: str, cause: str) -> None:
    link = VisaLink(address, timeout_s=TIMEOUT_S, backend=backend)
    with pytest.raises(LinkError, match=f"{address}.*{cause}"):
        await link.open(DIALECT)


async def test_a_silent_instrument_fails_on_opening(rig: Rig) -> None:
    rig.port.glitch("missing")
    with pytest.raises(LinkError, match=r"within 0\.1 s"):
        await rig.new_link(timeout_s=0.1).open(DIALECT)


async def test_one_instrument_answers_while_another_is_waited_for(rig: Rig) -> None:
    async with served({"other": Port(Echo(), 0)}) as addresses, anyio.create_task_group() as tasks:
        tasks.start_soon(lambda: rig.link.query("SLOW? 3600", extra_s=3600))
        await rig.echo.hears("SLOW? 3600")
        other = VisaLink(addresses["other"], timeout_s=TIMEOUT_S)
        await other.open(DIALECT)
        assert await other.query("SAY? 1") == "1"
        await other.aclose()
        tasks.cancel_scope.cancel()


@needs_pty
@pytest.mark.parametrize("transport", ["pty"])
async def test_the_serial_settings_reach_the_port(rig: Rig) -> None:
    import termios

    await rig.link.aclose()
    link = rig.new_link(timeout_s=TIMEOUT_S, baud_rate=19200)
    await link.open(replace(DIALECT, baud_rate=115200, stop_bits=2, rts_cts=True))
    port = os.open(link.address.removeprefix("ASRL").removesuffix("::INSTR"), os.O_NOCTTY)
    _, _, control, _, speed, _, _ = termios.tcgetattr(port)
    os.close(port)
    await link.aclose()
    assert speed == termios.B19200
    assert control & termios.CSTOPB
    assert control & termios.CRTSCTS


@pytest.mark.parametrize("channel", [channels.VendorSocket, channels.Messages])
async def test_the_channels_for_other_transports_with_a_socket_standing_in(
    rig: Rig, channel: type[channels.Channel], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(channels, "Socket", lambda resource, talk, _: channel(resource, talk))
    await rig.link.open(DIALECT)
    rig.port.glitch("split", 0.03)
    assert await rig.link.query("SAY? +1.234E-03") == "+1.234E-03"
    rig.port.glitch("late", 0.08)
    with pytest.raises(LinkError, match="no reply"):
        await hurried(rig.link, "SAY? 1")
    assert await rig.link.query("SAY? 2") == "2"


async def test_a_stop_outwaits_a_read_that_cannot_be_cut_short(
    rig: Rig, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(channels, "Socket", lambda bus, talk, _: channels.Messages(bus, talk))
    link = rig.new_link(timeout_s=1.0)
    await link.open(DIALECT)
    rig.port.glitch("missing")
    with anyio.move_on_after(0.1):
        await link.query("SAY? never", extra_s=0.4)
    await link.write("STOP")
    await link.aclose()
    await rig.echo.hears("STOP")
    assert rig.echo.heard[-2:] == ["*IDN?", "STOP"]


def test_a_driver_that_hangs_for_ever_is_an_error_and_lets_the_process_exit() -> None:
    script = """
import threading, anyio, pyvisa
from autotune.devices.link import Dialect
from autotune.links.visa import VisaLink
pyvisa.ResourceManager.open_resource = lambda *args, **kwargs: threading.Event().wait()
anyio.run(VisaLink("ASRL/no/such/port", timeout_s=0.1).open, Dialect("*IDN?", bool))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert "LinkError: ASRL/no/such/port" in done.stderr
    assert "no response within 0.1 s" in done.stderr
