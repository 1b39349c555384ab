"""The text itself, against replies that are written out here and owe nothing to the emulators."""

from contextlib import contextmanager

import anyio
import pytest

from actuators.keithley import Keithley2450
from actuators.newport import Esp301
from actuators.sources import E8257D
from actuators.switches import Keysight11713
from actuators.zaber import Zaber
from autotune.devices import (
    AxisSpec,
    BadReading,
    DcReading,
    InstrumentError,
    LinkError,
    MotionError,
    WrongInstrument,
)
from sensors.power_meters import N1914A
from sensors.thermometer import LakeShore336
from sensors.voltmeters import Keysight34401A

pytestmark = pytest.mark.anyio

OK = '+0,"No error"'
NO_CAUSE = (":SYST:ERR?", OK)
SPEC = AxisSpec(2, 1, step=0.001, minimum=0, maximum=40, speed=5, settle_s=0.2, take_up=0.1)
READ_VOLTS = ":VOLT:DC:NPLC 10;:READ?;:INP:IMP:AUTO?;:SYST:ERR?"


class Script:
    address = "ASRL1::INSTR"

    def __init__(self, exchanges):
        self.left, self.distrusted = list(exchanges), False

    async def open(self, dialect):
        identity = await self.query(dialect.identity_query)
        assert dialect.is_identity(identity)
        return identity

    async def query(self, text, *, extra_s=0.0):
        expected, reply = self.left.pop(0)
        assert text == expected
        return reply

    write = query

    def distrust(self):
        self.distrusted = True


@contextmanager
def expecting(*exchanges):
    script = Script(exchanges)
    yield script
    assert not script.left


async def test_a_zaber_move_downwards_ends_going_up():
    with expecting(
        ("/2 1 00 get pos", "@02 1 00 OK IDLE -- 9000"),
        ("/2 1 01 move abs 4900", "@02 1 01 OK BUSY -- 0"),
        ("/2 1 02 get pos", "@02 1 02 OK BUSY -- 4950"),
        ("/2 1 03 get pos", "@02 1 03 OK IDLE -- 4900"),
        ("/2 1 04 move abs 5000", "@02 1 04 OK BUSY NI 0"),
        ("/2 1 05 get pos", "@02 1 05 OK IDLE NI 5000"),
    ) as link:
        await Zaber(link).axis(SPEC).move_to(5.0)


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ("@02 1 02 OK IDLE WS 5000", MotionError),
        ("@02 1 02 OK IDLE -- 4999", MotionError),
        ("@02 1 01 OK IDLE -- 5000", LinkError),
        ("@03 1 02 OK IDLE -- 5000", LinkError),
        ("OK IDLE -- 5000", LinkError),
    ],
)
async def test_idle_alone_is_not_a_zaber_move_done(reply, error):
    with expecting(
        ("/2 1 00 get pos", "@02 1 00 OK IDLE -- 0"),
        ("/2 1 01 move abs 5000", "@02 1 01 OK BUSY -- 0"),
        ("/2 1 02 get pos", reply),
    ) as link:
        with pytest.raises(error):
            await Zaber(link).axis(SPEC).move_to(5.0)
        assert link.distrusted == (error is LinkError)


async def test_another_zaber_chain_is_noticed_on_reconnecting():
    with expecting(
        ("/1 0 get system.serial", "@01 0 OK IDLE WR 111"),
        ("/2 1 00 stop", "~"),
        ("/1 0 get system.serial", "@01 0 OK IDLE WR 222"),
    ) as link:
        chain = Zaber(link)
        assert await chain.connect() == "Zaber 111"
        for error in (LinkError, WrongInstrument):
            with pytest.raises(error):
                await chain.axis(SPEC).stop()


async def test_a_stray_number_does_not_pass_for_an_esp_at_rest():
    with expecting(
        ("1ST;TB?", "0, 451322, NO ERROR DETECTED"),
        ("1MD?", "1"),
        ("1TP?", "0"),
        ("1MO?", "12.5"),
        ("TB?", "1"),
    ) as link:
        with pytest.raises(LinkError):
            await Esp301(link).axis(SPEC).stop()
        assert link.distrusted


async def test_rf_off_needs_the_instrument_to_confirm_it_and_nothing_more():
    line = "*CLS;:OUTP OFF;*OPC?;:OUTP?;:SYST:ERR?"
    with expecting(
        (line, '1;0;508,"Synthesizer unlocked"'), ("*CLS", None), (line, f"1;1;{OK}")
    ) as link:
        await E8257D(link).rf_off()
        with pytest.raises(InstrumentError, match="should give 0"):
            await E8257D(link).rf_off()


async def test_two_channels_share_their_lines():
    readings = {}

    async def read(meter, channel):
        readings[channel] = await meter.power_detector(channel, 0.3, 10).read_w()

    class EitherOrder(Script):
        async def query(self, text, *, extra_s=0.0):
            self.left.append(text)
            answers = {"1": "+1.0E-03;W;0;", "2": "-2.0E-09;W;0;"}
            return "".join(answers[part[0]] for part in text.split(":FETC")[1:]) + OK

    meter = N1914A(link := EitherOrder([]))
    async with anyio.create_task_group() as tasks:
        for channel in (1, 2):
            tasks.start_soon(read, meter, channel)
    assert readings == {1: 1e-3, 2: -2e-9}
    assert len(link.left) == 2


async def test_a_2450_reading():
    with expecting(
        (
            ':READ? "defbuffer1",SOUR,READ;:SOUR:VOLT:ILIM:TRIP?;'
            ":OUTP?;:SENS:CURR:RSEN?;:SYST:ERR?",
            '1.600000E+00,8.000000E-03;0;1;1;0,"No error;0;0 0"',
        )
    ) as link:
        assert await Keithley2450(link).read() == DcReading(1.6, 0.008)


async def test_a_2450_in_another_language_is_refused():
    with (
        expecting(("*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,1,1.7"), ("*LANG?", "TSP")) as link,
        pytest.raises(WrongInstrument, match="set it to SCPI"),
    ):
        await Keithley2450(link).connect()


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (f"+9.90000000E+37;1;{OK}", BadReading),
        (f"-9.90000000E+37;1;{OK}", BadReading),
        (f"nan;1;{OK}", BadReading),
        (f"+2.4~;1;{OK}", BadReading),
        (f"+2.44900000E+00;{OK}", LinkError),
        (OK, LinkError),
    ],
)
async def test_a_doubtful_reply_is_never_a_voltage(reply, error):
    with expecting((READ_VOLTS, reply)) as link, pytest.raises(error):
        await Keysight34401A(link).read_volts(0.3)


async def test_a_34401a_on_a_serial_port_is_put_in_remote():
    commands = ("*CLS", ":SYST:REM", "*CLS", "*RST", ":CONF:VOLT:DC 10", ":INP:IMP:AUTO ON")
    with expecting(*((f"{command};:SYST:ERR?", OK) for command in commands)) as link:
        await Keysight34401A(link).prepare()


async def test_a_bare_number_is_not_a_voltage():
    with expecting((READ_VOLTS, "+2.449E+00"), NO_CAUSE) as link, pytest.raises(LinkError):
        await Keysight34401A(link).read_volts(0.3)


@pytest.mark.parametrize(
    ("reply", "sequel", "error"), [("1;1", [], InstrumentError), ("0", [NO_CAUSE], LinkError)]
)
async def test_a_switch_must_read_back_as_it_was_set(reply, sequel, error):
    line = ":ROUT:CLOS (@103);*OPC?;:ROUT:OPEN? (@103)"
    with expecting((line, reply), *sequel) as link, pytest.raises(error):
        await Keysight11713(link).switch(103, 0.05).set(True)


async def test_a_bare_number_is_not_a_temperature():
    with expecting(("CRDG? A;RDGST? A", "+023.000")) as link, pytest.raises(LinkError):
        await LakeShore336(link).thermometer("A").read_celsius()
