"""A bench file's settings for a port, and the packages that a bus needs."""

import sys
from dataclasses import replace

import pytest

from autotune.bench.schema import InstrumentEntry
from autotune.devices import LinkError
from autotune.links import channels
from autotune.links.visa import VisaLink
from sensors.thermometer import LakeShore336
from tests.links.rig import DIALECT, TIMEOUT_S, needs_pty

pytestmark = pytest.mark.anyio


def settings(**keys):
    return InstrumentEntry(model="any", address="any", **keys).port_settings


def port_after(dialect):
    """pyserial's own loopback, which keeps the framing that a pseudo-terminal refuses."""
    manager = channels.resource_manager("@py")
    channel = channels.open_channel(manager, "ASRLloop://::INSTR", dialect, 1.0)
    try:
        return manager.visalib.sessions[channel._resource.session].interface.get_settings()
    finally:
        channel.close()


@pytest.mark.parametrize("flow", ["none", "rts-cts", "xon-xoff", "dtr-dsr"])
def test_the_files_settings_override_the_drivers(flow):
    given = settings(data_bits=7, parity="even", stop_bits=2, flow_control=flow)
    port = port_after(replace(replace(DIALECT, rts_cts=True, baud_rate=300), **given))
    assert [port[k] for k in ("baudrate", "bytesize", "parity", "stopbits")] == [300, 7, "E", 2]
    on = [kind for kind in ("rtscts", "xonxoff", "dsrdtr") if port[kind]]
    assert on == {"none": [], "dtr-dsr": ["dsrdtr"]}.get(flow, [flow.replace("-", "")])


async def test_a_lake_shore_gets_the_only_framing_that_it_knows():
    class Opening:
        async def open(self, dialect):
            self.port = port_after(dialect)
            return "LSCI,MODEL336,1/2,2.9"

    await LakeShore336(link := Opening()).connect()
    assert [link.port[k] for k in ("baudrate", "bytesize", "parity")] == [57600, 7, "O"]


@pytest.mark.parametrize("transport", ["socket", pytest.param("pty", marks=needs_pty)])
@pytest.mark.parametrize(("name", "end"), [("CR", "\r"), ("CRLF", "\r\n"), ("LFCR", "\n\r")])
async def test_each_terminator_that_an_instrument_can_be_set_to(rig, name, end):
    await rig.link.aclose()
    rig.echo.terminator = end
    given = settings(read_termination=name, write_termination=name, data_bits=7, parity="odd")
    link = rig.new_link(timeout_s=TIMEOUT_S, **given)
    await link.open(DIALECT)
    assert [await link.query(f"SAY? {n}") for n in "12"] == ["1", "2"]
    await link.aclose()


@pytest.mark.parametrize(
    ("address", "advice"),
    [("GPIB::1::INSTR", r"gpib-ctypes.*\[gpib\]"), ("USB::0::0::none::INSTR", r"PyUSB.*\[usb\]")],
)
async def test_a_missing_package_is_named_with_its_extra(address, advice, monkeypatch):
    for module in ("gpib_ctypes", "gpib", "usb"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(channels, "open_channel", None)  # No bus is to be touched.
    with pytest.raises(LinkError, match=advice):
        await VisaLink(address, timeout_s=TIMEOUT_S).open(DIALECT)
