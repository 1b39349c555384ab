"""What every driver does, and the switch driver and thermometer."""

import pytest

from autotune.bench import drivers
from autotune.devices import BadReading, InstrumentError, LinkError, WrongInstrument
from tests.drivers.lab import Lab

pytestmark = pytest.mark.anyio

BENCHES = (
    {},
    {"motion": "esp301", "source": "smb100a", "detector": "nrp", "bias": "k2400"},
    {"detector": "bridge-34401a", "bias": "bridge"},
    {"detector": "zna"},
    {"detector": "znb"},
    {"detector": "sr830"},
    {"detector": "sr860"},
    {"detector": "bridge-34465a", "motion": "focus"},
)


async def test_each_driver_accepts_its_own_model_and_no_other():
    labs = [Lab(**models) for models in BENCHES]
    ports = {e.model: lab.ports[name] for lab in labs for name, e in lab.file.instruments.items()}
    assert sorted(ports) == drivers.models()
    for model in ports:
        for found, port in ports.items():
            driver = drivers.driver(model)(port.link())
            if drivers.driver(found) is drivers.driver(model):
                assert await driver.connect() == await driver.connect() != ""
            else:
                with pytest.raises((WrongInstrument, LinkError)):
                    await driver.connect()
    assert not any(lab.world.rf_on or lab.world.biased for lab in labs)


async def test_a_switch_follows_its_channel_despite_old_errors():
    lab = Lab()
    await lab.tell("switches", "NONSENSE")
    switch = (await lab.driver("switches")).switch(lab.file.switches.null.channel, 0.05)
    for closed in (True, False):
        await switch.set(closed)
        assert lab.world.switches == {"null": closed}


async def test_a_channel_that_is_not_there_is_refused():
    lab = Lab()
    with pytest.raises(InstrumentError, match="not 7"):
        (await lab.driver("switches")).switch(7, 0.05)
    with pytest.raises(InstrumentError, match="no channel 3"):
        (await lab.driver("power_meter")).power_detector(3, 0.3, 10.0)


async def test_the_thermometer_reads_the_room():
    lab = Lab("ideal")
    lab.world.room_step_k = 2.5
    monitor = await lab.driver("thermometer")
    assert await monitor.thermometer("A").read_celsius() == 25.5
    with pytest.raises(BadReading, match="input B"):
        await monitor.thermometer("B").read_celsius()
