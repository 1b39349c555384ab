"""What every `Source` does."""

import pytest

from autotune.devices import InstrumentError
from tests.drivers.lab import FREQUENCY_HZ, Lab

pytestmark = pytest.mark.anyio


@pytest.fixture(params=["e8257d", "smb100a"])
async def lab(request: pytest.FixtureRequest) -> Lab:
    return Lab(source=request.param)


async def test_the_bench_gets_what_was_set(lab):
    source = await lab.source()
    assert not await source.is_on()
    await source.set_level(12.3449)
    await source.rf_on()
    assert await source.is_on()
    world = lab.world
    assert (world.frequency_hz, world.level_dbm, world.rf_on) == (FREQUENCY_HZ, 12.34, True)


async def test_connecting_changes_nothing_and_preparing_turns_the_rf_off(lab):
    await lab.tell("source", "OUTP ON")
    source = await lab.driver("source")
    assert lab.world.rf_on
    await source.prepare(20.0)
    assert not lab.world.rf_on


async def test_there_is_no_rf_without_a_limit(lab):
    with pytest.raises(InstrumentError, match="prepare"):
        await (await lab.driver("source")).rf_on()
    assert not lab.world.rf_on


@pytest.mark.parametrize("level_dbm", [20.01, float("nan")])
async def test_the_driver_holds_the_limit(lab, level_dbm):
    source = await lab.source()
    with pytest.raises(InstrumentError, match="limit of 20"):
        await source.set_level(level_dbm)
    assert lab.world.level_dbm == 10.0


async def test_the_instrument_holds_the_limit_too(lab):
    await lab.source()
    await lab.tell("source", "POW 23")
    assert lab.world.level_dbm == 20.0


async def test_a_clipped_frequency_is_an_error(lab):
    source = await lab.source()
    with pytest.raises(InstrumentError, match="-222"):
        await source.set_frequency(26e9)
    with pytest.raises(InstrumentError, match="FREQ"):
        await source.rf_on()


async def test_an_unlevelled_output_is_an_error(lab):
    source = await lab.driver("source")
    await source.prepare(28.0)
    await source.set_level(27.0)
    with pytest.raises(InstrumentError, match=r"COND|SERR"):
        await source.rf_on()
    await source.rf_off()
    assert not lab.world.rf_on


async def test_a_rebooted_source_is_not_switched_on(lab):
    source = await lab.source()
    lab.taps["source"].reboot()
    with pytest.raises(InstrumentError):
        await source.rf_on()
    assert not lab.world.rf_on


async def test_old_errors_do_not_keep_the_rf_on(lab):
    for line in ["OUTP ON", *["NONSENSE"] * 30]:
        await lab.tell("source", line)
    await (await lab.driver("source")).rf_off()
    assert not lab.world.rf_on
