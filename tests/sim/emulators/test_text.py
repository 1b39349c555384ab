"""Emulators take what real instruments take, and refuse the rest as they do."""

import random

import anyio
import pytest

from tests.drivers.lab import Lab

pytestmark = pytest.mark.anyio


async def error_codes(lab: Lab, name: str) -> list[int]:
    codes = []
    while code := int((await lab.tell(name, "SYST:ERR?"))[0].split(",")[0]):
        codes.append(code)
    return codes


@pytest.mark.parametrize(
    "line",
    [
        "FREQ 9.4GHZ",
        ":SOURce1:FREQuency:CW 9400 MHz;",
        "sour:freq:fix  +9.4e+09",
        "FREQ:MODE CW;*CLS;CW 9400000 kHz",
        "POW 0 dBm; :freq 9.4e9 Hz",
    ],
)
async def test_any_spelling_will_do(line):
    lab = Lab()
    assert await lab.tell("source", line) == []
    assert lab.world.frequency_hz == pytest.approx(9.4e9)
    assert await error_codes(lab, "source") == []


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("FREQU 9GHZ", -113),
        ("FREQ:MODE CW;POW 0", -113),
        ("FREQ", -109),
        ("FREQ 1,2", -108),
        ("FREQ high", -104),
        ("FREQ 9 V", -131),
        ("FREQ 1e999", -222),
        ("OUTP MAYBE", -224),
        ("POW:LIM 10", -221),
    ],
)
async def test_a_mistake_goes_into_the_error_queue(line, code):
    lab = Lab()
    assert await lab.tell("source", line) == []
    assert await error_codes(lab, "source") == [code]


async def test_a_line_is_given_up_only_when_it_cannot_be_read():
    lab = Lab()
    assert await lab.tell("source", "NONSENSE;:OUTP?") == []
    assert await lab.tell("source", "POW 99;:OUTP?") == ["0"]


async def test_the_error_queue_overflows():
    lab = Lab()
    for _ in range(25):
        await lab.tell("source", "NONSENSE")
    assert await error_codes(lab, "source") == [-113] * 19 + [-350]


async def test_a_reboot_returns_to_the_defaults():
    lab = Lab()
    await lab.tell("source", "OUTP ON")
    await lab.tell("bias", "SENS:CURR:RSEN ON;:OUTP ON")
    await lab.tell("switches", "ROUT:CLOS (@101:102)")
    await lab.tell("power_meter", "UNIT2:POW W;:INIT2:CONT OFF")
    await lab.tell("motion", "/home")
    assert lab.world.switches == {"auxiliary": True, "null": True}
    for tap in lab.taps.values():
        tap.reboot()
    assert lab.world.safe
    assert not any(lab.world.switches.values())
    assert await lab.tell("bias", "SENS:CURR:RSEN?") == ["0"]
    assert await lab.tell("power_meter", "UNIT2:POW?;:INIT2:CONT?") == ["DBM;1"]
    assert await lab.tell("motion", "/1 1 move abs 5") == ["@01 1 RJ IDLE WR BADDATA"]


async def test_a_power_meter_keeps_to_its_trigger_model():
    lab = Lab()
    lab.shine()
    await lab.tell("power_meter", "READ1?;:INIT1:CONT OFF;:FETC1?;:INIT1;INIT1")
    assert await error_codes(lab, "power_meter") == [-213, -230, -213]
    (dbm,) = await lab.tell("power_meter", "READ1? DEF,DEF,(@1)")
    assert 10 ** (float(dbm) / 10 - 3) == pytest.approx(await lab.truth_w("detector_3"), rel=0.01)


async def test_a_2450_holds_its_overvoltage_protection():
    lab = Lab()
    await lab.tell("bias", ":SOUR:VOLT:PROT PROT2;:SOUR:VOLT 9;:OUTP ON")
    assert lab.world.supply.level == 2.0


async def test_a_2400_reports_a_set_point_for_what_it_does_not_measure():
    lab = Lab(bias="k2400")
    lab.world.connect("M1")
    (reply,) = await lab.tell("bias", ":SOUR:VOLT 1;:OUTP ON;:READ?")
    volts, amps, ohms, _, status = map(float, reply.split(","))
    assert (volts, ohms, status) == (1.0, 9.91e37, 8)
    assert amps == pytest.approx(105e-6, rel=1e-3)


async def test_a_voltmeter_takes_the_cycles_that_it_is_asked_for():
    lab = Lab(detector="bridge-34401a")
    start = anyio.current_time()
    await lab.tell("detector_3", "VOLT:NPLC 100;:ZERO:AUTO OFF;:READ?")
    assert anyio.current_time() - start == pytest.approx(2.0)
    assert await lab.tell("detector_3", "MEAS:VOLT:DC? 1") == ["+9.90000000E+37"]
    assert await error_codes(lab, "detector_3") == []


async def test_a_zaber_ignores_a_damaged_packet():
    lab = Lab()
    assert await lab.tell("motion", "/1 1 01 home:35") == []
    assert await lab.tell("motion", "/1 1 01 home:34") == ["@01 1 01 OK BUSY WR 0"]


@pytest.mark.parametrize(
    "models",
    [
        {},
        {"motion": "esp301", "source": "smb100a", "detector": "nrp", "bias": "k2400"},
        {"detector": "bridge-34401a", "bias": "bridge"},
    ],
)
async def test_no_line_upsets_an_emulator(models):
    starts = [
        *("", "*", ":", "FREQ ", "POW ", "FREQ:STAR ", "READ? ", "CONF ", "SENS:FUNC ", "CRDG? "),
        *("SOUR:VOLT:RANG ", "ROUT:CLOS ", "A", "CAL2:ZERO:AUTO ", "1MO;1PA", "1SR", "9", "1WS"),
        *("/", "/1 ", "/1 1 move abs ", "/1 1 set limit.max "),
    ]
    pieces = [*"09.,;:?\"') ²٣\0é", "-1", "1e999", "(@", "101", "MAX", "nan", "9" * 5000]
    rng, lab = random.Random(0), Lab(**models)
    for name in lab.taps:
        for start in starts * 8:
            replies = await lab.tell(name, start + "".join(rng.choices(pieces, k=rng.randrange(4))))
            assert all(reply.isascii() and reply.isprintable() for reply in replies)
